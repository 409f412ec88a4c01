import type { EntityMetadata, Metadata, RelationKind, RelationMetadata } from "../metadata/model.js";

/** Mermaid's crow's feet, from a relation's owner to its target. */
const LINES: Readonly<Record<RelationKind, string>> = {
  "one-to-many": "|o--o{",
  "many-to-one": "}o--o|",
  "one-to-one-owning": "|o--o|",
  "one-to-one-inverse": "|o--o|",
  "many-to-many": "}o--o{",
};

/** Gives a Mermaid entity-relationship diagram: a box for each entity, a line for each pair of relations. */
export function renderDiagram({ entities }: Metadata, options: { readonly fields: boolean }): string {
  const nodes = new Map(entities.map(({ className, name }) => [className, quoted(name)]));
  const keys = new Set(
    entities
      .flatMap(({ key, allRelations }) => [key, ...allRelations.map((r) => r.targetField)])
      .map((field) => field?.source),
  );
  const lines = entities.flatMap((entity) => {
    const rows = options.fields ? attributes(entity, keys) : [];
    const node = quoted(entity.name);
    return rows.length === 0 ? [node] : [`${node} {`, ...rows.map((row) => `  ${row}`), "}"];
  });

  const relations = entities.flatMap((entity) => entity.relations);
  const drawn = new Set<RelationMetadata>();
  // A pair is drawn from the side without the foreign key, which puts parents above their children.
  const holdsKey = (relation: RelationMetadata): number => Number(relation.foreignKey !== undefined);
  for (const relation of relations.sort((a, b) => holdsKey(a) - holdsKey(b))) {
    const { owner, target, kind, inverse, property } = relation;
    if (inverse && drawn.has(inverse)) continue;
    drawn.add(relation);
    const label = inverse && inverse !== relation ? `${property} / ${inverse.property}` : property;
    lines.push(`${quoted(owner.name)} ${LINES[kind]} ${quoted(target.name)} : ${quoted(label)}`);
  }
  for (const host of entities) {
    for (const { className, property } of host.embeddables) {
      lines.push(`${quoted(host.name)} ||..|| ${nodes.get(className)} : ${quoted(property)}`);
    }
  }
  return ["erDiagram", ...lines.map((line) => `  ${line}`)].join("\n");
}

function attributes({ fields }: EntityMetadata, keys: ReadonlySet<unknown>): string[] {
  return fields.map(({ type, repeatable, property, readOnly, source }) => {
    const notes = [word(property) === property ? "" : property, readOnly ? "read-only" : ""].filter(Boolean);
    return [
      `${word(type)}${repeatable ? "[]" : ""} ${word(property)}`,
      keys.has(source) ? " PK" : "",
      notes.length > 0 ? ` ${quoted(notes.join(", "))}` : "",
    ].join("");
  });
}

/** Mermaid has no quoting for an attribute's type and name, and reads PK, FK and UK there as keywords. */
function word(name: string): string {
  const plain = name.replace(/[^\p{L}\d_-]|[ªµº]/gu, "_").replace(/(?<=[^_])_+$/, "");
  return /^([\d-]|[pfu]k\b)/i.test(plain) ? `_${plain}` : plain;
}

/** What Mermaid, its Markdown or a browser might act on. Mermaid sees "direction LR" even within quotes. */
const SPECIAL = /[^\p{L}\p{N}\p{M} ,/_-]|^[ -]|(?<![\p{L}\d])_|_(?![\p{L}\d])|(?<=direction) /giu;

function quoted(text: string): string {
  return `"${text.replace(SPECIAL, (character) => `#${character.codePointAt(0)};`)}"`;
}
