import type { FieldChanges } from "../../client/port.js";
import { refusal } from "../../mapping/extractor.js";
import { type Change, override } from "../../mapping/record-mapping.js";
import type { RelationModel } from "../../relations/entity-model.js";
import { EntityState } from "../../relations/entity-state.js";
import { Link } from "../../relations/link.js";
import { setLink } from "../../relations/membership.js";
import { changedPointer, foreignKeyText, type Pointer, refuse } from "../../relations/pointer.js";
import { Reference } from "../../relations/reference.js";

/** What one request is to change in one entity's record. */
export class RecordEdit {
  readonly state: EntityState;
  readonly changes: readonly Change[];
  /** The owning sides that point somewhere new. */
  readonly pointers = new Map<RelationModel, Pointer>();

  /** @param only writes just these relations, and leaves the entity's other edits for its own save */
  constructor(state: EntityState, only?: ReadonlySet<RelationModel>) {
    this.state = state;
    const filled = new Set<string>();
    for (const relation of only ?? state.model.relations) {
      const { foreignKey } = relation.metadata;
      if (foreignKey === undefined) continue;
      const pointer = changedPointer(state, relation);
      if (pointer !== undefined) this.pointers.set(relation, pointer);
      if (pointer) filled.add(foreignKey);
    }
    this.changes = only ? [] : state.model.mapping.changes(state.entity, state.baseline, filled);
  }

  get isEmpty(): boolean {
    return this.changes.length === 0 && this.pointers.size === 0;
  }

  /** Leaves out the relations whose targets have no key yet, and says which they are. */
  postponeUnsaved(): Set<RelationModel> {
    const postponed = new Set<RelationModel>();
    for (const [relation, pointer] of this.pointers) {
      if (pointer instanceof EntityState && pointer.isUnsaved) postponed.add(relation);
    }
    for (const relation of postponed) this.pointers.delete(relation);
    return postponed;
  }

  /** The text to send. Throws where two properties that map one field disagree. */
  fields(): FieldChanges {
    const texts = new Map<string, { property: string; text: string }>();
    const put = (property: string, field: string, text: string): void => {
      const other = texts.get(field);
      // In a new record, an empty field is no claim on it.
      const yields = (candidate: string): boolean => candidate === "" && !this.state.baseline;
      if (!other || yields(other.text)) texts.set(field, { property, text });
      else if (other.text !== text && !yields(text)) {
        const message = `It and "${other.property}" both write the field "${field}", and disagree. Set just one.`;
        throw refusal("save", this.state.model.mapping.name, [{ property, message }]);
      }
    };
    for (const { property, fields } of this.changes)
      for (const [field, text] of fields) put(property, field, text);
    for (const [relation, pointer] of this.pointers) {
      put(relation.property, relation.metadata.foreignKey as string, this.#keyText(relation, pointer));
    }
    return Object.fromEntries([...texts].map(([field, { text }]) => [field, text]));
  }

  /** From now on, changes are measured against what was sent. */
  noteStored(): void {
    const { state } = this;
    for (const { property, imprint } of this.changes)
      if (state.baseline) override(state.baseline, property, imprint);
    for (const [relation, pointer] of this.pointers) {
      const reference = pointer instanceof EntityState ? Reference.to(pointer, relation) : pointer;
      setLink(state, relation, new Link(relation, reference ? [reference] : []));
    }
  }

  /** The record holds either the old values or the new, so even a return to the old ones must be sent. */
  noteInDoubt(): void {
    const { state } = this;
    for (const { property, doubtful } of this.changes) {
      if (state.baseline) override(state.baseline, property, doubtful);
    }
    for (const relation of this.pointers.keys()) {
      const link = state.links[relation.index];
      if (link) link.inDoubt = true;
    }
  }

  #keyText(relation: RelationModel, pointer: Pointer): string {
    if (!(pointer instanceof EntityState)) return pointer?.key ?? "";
    return requireKey(pointer, relation, this.state);
  }
}

/** The key by which `owner` can point at an entity. */
export function requireKey(target: EntityState, relation: RelationModel, owner: EntityState): string {
  const text = foreignKeyText(target, relation);
  if (text !== "") return text;
  const remedy = target.stale ? "Refresh it first." : "Save it with one first.";
  throw refuse(
    owner,
    relation,
    `It points at ${target.label}, which has no key in "${relation.key.field}". ${remedy}`,
  );
}
