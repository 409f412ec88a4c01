// No protocol can ask "which invoices have a customer in Oslo" exactly. So the targets are found first.
import type { FileMakerRecord, PortalRow } from "../client/port.js";
import { FileMakerError, QueryError } from "../errors/index.js";
import { InvalidValue, type RawValue } from "../values/field-type.js";
import { firstRepetition, NO_ACCESS } from "../values/raw-fields.js";
import { type DecisionList, EVERYTHING, NOTHING, or } from "./decision-list.js";
import { Budget } from "./limits.js";
import { ownersThatMayHave, rowFields, rowPasses } from "./portal-rows.js";
import { equals } from "./property-criterion.js";
import type { QueryRelation } from "./query-subject.js";
import { type Selection, Selector, type Source } from "./selection.js";

/** The owners that have at least one of the selected targets. */
export function ownersOf(relation: QueryRelation, targets: Selection, source: Source): Promise<Selection> {
  return new Join(relation, source).owners(targets);
}

class Join {
  readonly #relation: QueryRelation;
  readonly #source: Source;
  readonly #owners: Selector;
  readonly #targets: Selector;
  readonly #purpose: string;

  constructor(relation: QueryRelation, source: Source) {
    this.#relation = relation;
    this.#source = source;
    this.#owners = new Selector(relation.owner, source);
    this.#targets = new Selector(relation.target, source);
    this.#purpose = `criteria through ${relation.owner.name}.${relation.metadata.path.join(".")}`;
  }

  async owners(selection: Selection): Promise<Selection> {
    if (this.#targets.address === "") return this.#byRows(selection);
    const relation = this.#relation;
    const { foreignKey, targetFieldName, targetTable } = relation.metadata;
    const back = relation.link ? undefined : relation.inverse?.metadata.foreignKey;
    const fields = [targetFieldName, back ?? "", relation.link?.toTarget.metadata.targetFieldName ?? ""];
    const targets = await this.#targets.read(selection, this.#purpose, {
      fields: [...new Set(fields)].filter(Boolean),
    });
    if (targets.length === 0) return { list: NOTHING };
    if (foreignKey !== undefined && targetFieldName !== "")
      return { list: this.#pointingAt(relation, targets) };

    const ownerKey = relation.link?.toOwner ?? relation.inverse;
    const pointers = await this.#pointers(targets);
    if (!ownerKey || !pointers) return this.#byPortal(targets);
    const { foreignKey: from = "", targetFieldName: to } = ownerKey.metadata;
    const list = among(ownerKey, to, this.#keys(ownerKey, pointers, from, targetTable !== ""));
    if (targetTable === "") return { list };
    // A portal may show fewer records than hold the key, and the relation is what it shows.
    const owners = await this.#showing({ list }, this.#isAmong(targets), [to]);
    return { list: among(ownerKey, to, this.#keys(ownerKey, owners, to)) };
  }

  /** The records that hold the owners' keys: the targets or their links. `undefined` where none is mapped. */
  async #pointers(targets: FileMakerRecord[]): Promise<FileMakerRecord[] | undefined> {
    const { link, inverse } = this.#relation;
    if (!link) return inverse && hasForeignKey(inverse) ? targets : undefined;
    if (!hasForeignKey(link.toOwner) || !hasForeignKey(link.toTarget)) return undefined;
    return new Selector(link.toOwner.owner, this.#source).read(
      { list: this.#pointingAt(link.toTarget, targets) },
      this.#purpose,
      { fields: [link.toOwner.metadata.foreignKey as string] },
    );
  }

  #pointingAt(owning: QueryRelation, targets: readonly FileMakerRecord[]): DecisionList {
    const { foreignKey, targetFieldName } = owning.metadata;
    return among(owning, foreignKey as string, this.#keys(owning, targets, targetFieldName));
  }

  /** Where only the portal knows the owners. A find on its key field, where there is one, spares reading all. */
  async #byPortal(targets: readonly FileMakerRecord[]): Promise<Selection> {
    const relation = this.#relation;
    const { targetTable, targetFieldName } = relation.metadata;
    const isAmong = this.#isAmong(targets);
    const hasKeys =
      targetFieldName !== "" &&
      targets.every((target) => this.#keys(relation, [target], targetFieldName).size > 0);
    if (!hasKeys || this.#source.client.addressesTables) return this.#byIds(EVERYTHING, isAmong);
    try {
      const keys = this.#keys(relation, targets, targetFieldName);
      return await this.#byIds(among(relation, `${targetTable}::${targetFieldName}`, keys), isAmong);
    } catch (error) {
      if (!(error instanceof FileMakerError && error.code === "field-missing")) throw error;
      return this.#byIds(EVERYTHING, isAmong);
    }
  }

  /** Where the targets have no layout, their rows are tested here. */
  #byRows({ list, keep }: Selection): Promise<Selection> {
    const { metadata, target } = this.#relation;
    const candidates = this.#source.client.addressesTables
      ? EVERYTHING
      : ownersThatMayHave(list, metadata.targetTable);
    const passes = rowPasses(list, metadata.targetTable, target);
    const fields = rowFields(list, metadata.targetTable);
    return this.#byIds(candidates, (row) => passes(row) && (keep?.(row.recordId) ?? true), fields);
  }

  async #byIds(list: DecisionList, isWanted: RowTest, fieldsOfRows?: string[]): Promise<Selection> {
    const owners = await this.#showing({ list }, isWanted, [], fieldsOfRows);
    const ids = new Set(owners.map(({ recordId }) => recordId));
    return ids.size === 0 ? { list: NOTHING } : { list, keep: (id) => ids.has(id) };
  }

  /** Those of the candidates whose portal has a wanted row. */
  async #showing(
    candidates: Selection,
    isWanted: RowTest,
    fields: string[],
    fieldsOfRows?: string[],
  ): Promise<FileMakerRecord[]> {
    const { targetTable: table, portal: name, targetFieldName, toMany } = this.#relation.metadata;
    const keyFields = targetFieldName === "" ? [] : [`${table}::${targetFieldName}`];
    const portals = [{ table, name, fields: fieldsOfRows ?? keyFields }];
    const owners = await this.#owners.read(candidates, this.#purpose, { fields, portals });
    return owners.filter(({ portals: [rows] }) => {
      if (!rows)
        throw this.#cannot(`the layout "${this.#owners.address}" has no portal on "${table}". Add one`);
      return (toMany ? rows : rows.slice(0, 1)).some(isWanted);
    });
  }

  /** A row is known by its key where it shows one, since the portal of a many-to-many may list the links. */
  #isAmong(targets: readonly FileMakerRecord[]): RowTest {
    const relation = this.#relation;
    const { targetTable, targetFieldName } = relation.metadata;
    const ids = new Set(targets.map(({ recordId }) => recordId));
    if (!relation.link || targetFieldName === "") return (row) => ids.has(row.recordId);
    const keys = this.#keys(relation, targets, targetFieldName);
    const field = `${targetTable}::${targetFieldName}`;
    return (row) =>
      firstRepetition(row.fields, field) === undefined
        ? ids.has(row.recordId)
        : [...this.#keys(relation, [row], field)].some((key) => keys.has(key));
  }

  /** The keys in a field of some records, each in its one spelling. What is no key leads to no record. */
  #keys(
    { keyType }: QueryRelation,
    records: readonly PortalRow[],
    field: string,
    byLine = false,
  ): Set<string> {
    const keys = new Set<string>();
    for (const { fields } of records) {
      const raw = firstRepetition(fields, field);
      if (raw === undefined) throw this.#cannot(`the field "${field}" is not on its layout. Put it there`);
      if (raw === NO_ACCESS) throw this.#cannot(`the account may not see the field "${field}". Let it`);
      for (const one of byLine ? linesOf(raw) : [raw]) {
        const key = unlessInvalid(() => keyType.write(keyType.read(one)));
        if (key) keys.add(key);
      }
    }
    return keys;
  }

  #cannot(reason: string): QueryError {
    return new QueryError(`Cannot answer ${this.#purpose}: ${reason}.`, { code: "unsearchable-property" });
  }
}

type RowTest = (row: PortalRow) => boolean;

function hasForeignKey({ metadata }: QueryRelation): boolean {
  return metadata.foreignKey !== undefined && metadata.targetFieldName !== "";
}

/** Finds the records that have one of the keys in a field. */
function among({ keyType: type }: QueryRelation, field: string, keys: ReadonlySet<string>): DecisionList {
  const property = { field, type, multiple: field.includes("::") };
  const lists = Array.from(keys, (key) => unlessInvalid(() => equals(property, type.read(key))) ?? NOTHING);
  return or(lists, new Budget());
}

/** FileMaker relates a record by each line of its foreign key. */
function linesOf(raw: RawValue): RawValue[] {
  return typeof raw === "string" ? raw.split(/[\r\n]+/) : [raw];
}

function unlessInvalid<T>(convert: () => T): T | undefined {
  try {
    return convert();
  } catch (error) {
    if (error instanceof InvalidValue) return undefined;
    throw error;
  }
}
