// No protocol can ask "which invoices have a customer in Oslo" exactly. So the targets are found first.

import type { FileMakerRecord, PortalRow } from "../client/port.js";
import { FileMakerError, QueryError } from "../errors/index.js";
import { unlessInvalid } from "../values/field-type.js";
import { firstRepetition, NO_ACCESS } from "../values/raw-fields.js";
import { type DecisionList, EVERYTHING, NOTHING } from "./decision-list.js";
import {
  foreignKeyIn,
  isOwning,
  keyIn,
  type Line,
  linesOf,
  mayHaveLookAlikes,
  narrowed,
  targetsWithKeys,
} from "./key-lists.js";
import { ownersThatMayHave, rowFields, rowPasses } from "./portal-rows.js";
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
    const { link, inverse, metadata } = relation;
    const back = link?.toOwner ?? inverse;
    const fields = [
      metadata.targetFieldName,
      link ? link.toTarget.metadata.targetFieldName : back?.metadata.foreignKey,
    ];
    const targets = await this.#targets.read(selection, this.#purpose, {
      fields: [...new Set(fields.flatMap((field) => field || []))],
    });
    if (targets.length === 0) return { list: NOTHING };
    if (isOwning(relation)) return this.#pointingAt(relation, targets, "first");
    if (!back || !isOwning(back) || (link && !isOwning(link.toTarget))) return this.#byPortal(targets);

    const { foreignKey = "", targetFieldName: keyField } = back.metadata;
    // OData expands only neighbouring tables, and the target of a many-to-many is two steps away.
    const hasPortal = metadata.targetTable !== "" && !(link && this.#source.client.addressesTables);
    const pointers = link
      ? await new Selector(back.owner, this.#source).read(
          await this.#pointingAt(link.toTarget, targets, "any"),
          this.#purpose,
          { fields: [foreignKey] },
        )
      : targets;
    const keys = this.#keys(back, pointers, foreignKey, hasPortal || back.keyList !== undefined);
    if (!hasPortal) return this.#targetsWithExactKeys(back, keys);
    // A portal may show fewer records than hold the key, and the relation is what it shows.
    const owners = await this.#ownersWithRow(
      targetsWithKeys(back, keys),
      this.#rowTestFor(targets),
      keyField ? [keyField] : [],
    );
    return this.#targetsWithExactKeys(back, this.#targetKeys(back, owners));
  }

  /** The targets of an owning side that have exactly one of the keys. */
  async #targetsWithExactKeys(owning: QueryRelation, keys: ReadonlySet<string>): Promise<Selection> {
    const selection = targetsWithKeys(owning, keys);
    const { targetFieldName: field } = owning.metadata;
    if (!mayHaveLookAlikes(owning, keys)) return selection;
    const records = await new Selector(owning.target, this.#source).read(selection, this.#purpose, {
      fields: [field],
    });
    return narrowed(selection, records, (record) =>
      [...this.#keys(owning, [record], field)].some((key) => keys.has(key)),
    );
  }

  /** The records whose foreign key names a target. Of several keys, a to-one takes the first, and a link any. */
  async #pointingAt(
    owning: QueryRelation,
    targets: readonly FileMakerRecord[],
    line: Line,
  ): Promise<Selection> {
    const field = owning.metadata.foreignKey as string;
    const keys = this.#targetKeys(owning, targets);
    const holders = new Selector(owning.owner, this.#source);
    const selection = { list: foreignKeyIn(owning, keys, line, holders.combines) };
    // Only where another target has a look-alike key must the records themselves be read. A row is tested as it is.
    if (
      holders.address === "" ||
      !mayHaveLookAlikes(owning, keys) ||
      !(await this.#targetsWithExactKeys(owning, keys)).keep
    )
      return selection;
    return narrowed(selection, await holders.read(selection, this.#purpose, { fields: [field] }), (record) =>
      [...this.#keys(owning, [record], field, true)]
        .slice(0, line === "first" ? 1 : undefined)
        .some((key) => keys.has(key)),
    );
  }

  #targetKeys(owning: QueryRelation, targets: readonly FileMakerRecord[]): Set<string> {
    if (owning.byRecordId) return new Set(targets.map(({ recordId }) => String(recordId)));
    return this.#keys(owning, targets, owning.metadata.targetFieldName);
  }

  /** Where only the portal knows the owners. A find on its key field, where there is one, spares reading all. */
  async #byPortal(targets: readonly FileMakerRecord[]): Promise<Selection> {
    const relation = this.#relation;
    const { targetTable, targetFieldName } = relation.metadata;
    const isWanted = this.#rowTestFor(targets);
    const hasKeys =
      targetFieldName !== "" &&
      targets.every((target) => this.#keys(relation, [target], targetFieldName).size > 0);
    if (!hasKeys || this.#source.client.addressesTables) return this.#byIds(EVERYTHING, isWanted);
    try {
      const keys = this.#keys(relation, targets, targetFieldName);
      return await this.#byIds(keyIn(relation, `${targetTable}::${targetFieldName}`, keys), isWanted);
    } catch (error) {
      if (!(error instanceof FileMakerError && error.code === "field-missing")) throw error;
      return this.#byIds(EVERYTHING, isWanted);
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
    const owners = await this.#ownersWithRow({ list }, isWanted, [], fieldsOfRows);
    const ids = new Set(owners.map(({ recordId }) => recordId));
    if (ids.size === 0) return { list: NOTHING };
    const row = Symbol("row");
    const ofRow = list.map(({ term, found }) => ({ term: term.map((atom) => ({ ...atom, row })), found }));
    return { list: ofRow, keep: (id) => ids.has(id) };
  }

  /** Those of the candidates whose portal has a wanted row. */
  async #ownersWithRow(
    candidates: Selection,
    isWanted: RowTest,
    fields: string[],
    fieldsOfRows?: string[],
  ): Promise<FileMakerRecord[]> {
    const { targetTable: table, portal: name, targetFieldName, toMany } = this.#relation.metadata;
    const keyFields = targetFieldName === "" ? [] : [`${table}::${targetFieldName}`];
    const portals = [{ table, name, fields: fieldsOfRows ?? keyFields }];
    const owners = await this.#owners.read(candidates, this.#purpose, { fields, portals });
    return owners.filter(({ portals: [rows], fields }) => {
      if (rows) return (toMany ? rows : rows.slice(0, 1)).some(isWanted);
      // A to-one may do with a related field for the key, in place of a portal.
      if (!toMany && keyFields.some((field) => field in fields))
        return isWanted({ recordId: 0, modId: 0, fields });
      throw this.#cannot(`the layout "${this.#owners.address}" has no portal on "${table}". Add one`);
    });
  }

  /** A row is known by its record id, but the portal of a many-to-many may list the links. */
  #rowTestFor(targets: readonly FileMakerRecord[]): RowTest {
    const relation = this.#relation;
    const { targetTable, targetFieldName } = relation.metadata;
    const ids = new Set(targets.map(({ recordId }) => recordId));
    if (targetFieldName === "") return (row) => ids.has(row.recordId);
    const keys = this.#keys(relation, targets, targetFieldName);
    const field = `${targetTable}::${targetFieldName}`;
    return (row) =>
      (relation.link || row.recordId === 0) && field in row.fields
        ? [...this.#keys(relation, [row], field)].some((key) => keys.has(key))
        : ids.has(row.recordId);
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
