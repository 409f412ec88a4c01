import { UsageError } from "../../errors/index.js";
import { didYouMean } from "../../errors/suggest.js";
import type { EntityMetadata } from "../../metadata/model.js";
import { type Layout, lookUp } from "../engine/database.js";
import { Names } from "../engine/names.js";
import { type Field, Table } from "../engine/table.js";
import type { LayoutOptions, TestServerOptions } from "../options.js";

export function invalidOption(message: string): UsageError {
  return new UsageError(message, { code: "invalid-option" });
}

/** A misspelt option would otherwise leave a test checking something else than it says. */
export function checkKeys(options: object, known: string, where: string): void {
  const keys = known.split(" ");
  const unknown = Object.keys(options).find((key) => !keys.includes(key));
  if (unknown === undefined) return;
  throw invalidOption(`"${unknown}" is not an option of ${where}.${didYouMean(unknown, keys)}`);
}

/** A database while it is being derived. It starts with empty layouts and tables. */
export class Draft {
  readonly options: TestServerOptions;
  /** The entities that have records of their own. */
  readonly entities: readonly EntityMetadata[];
  readonly layouts = new Names<Layout>();
  readonly occurrences = new Names<Table>();
  /** The fields whose type a mapping or an option states. */
  readonly typed = new Set<Field>();
  readonly #layoutOptions: Names<LayoutOptions | false>;

  constructor(options: TestServerOptions) {
    this.options = options;
    this.#layoutOptions = new Names(Object.entries(options.layouts ?? {}));
    const all = options.metadata?.entities ?? [];
    const targets = new Set(all.flatMap(({ allRelations }) => allRelations.map(({ target }) => target)));
    this.entities = all.filter((entity) => entity.layout !== "" || targets.has(entity));

    const added = this.#layoutOptions.names().filter((name) => this.#layoutOptions.get(name));
    for (const name of [...this.entities.map((entity) => entity.layout || entity.name), ...added]) {
      if (this.layouts.get(name)) continue;
      const table = this.table(this.optionsOf(name).table ?? name);
      this.layouts.set(name, {
        name,
        table,
        fields: new Names(),
        portals: new Names(),
        relationships: new Names(),
      });
      checkKeys(this.optionsOf(name), "table fields portals", `the layout "${name}"`);
    }
    for (const { target, targetTable } of this.entities.flatMap(({ allRelations }) => allRelations)) {
      if (!this.occurrences.get(targetTable)) this.occurrences.set(targetTable, this.layoutOf(target).table);
    }
  }

  layout(name: string): Layout {
    return lookUp(this.layouts, name, "layout");
  }

  layoutOf(entity: EntityMetadata): Layout {
    return this.layout(entity.layout || entity.name);
  }

  /** The table that goes by this name, which is added if there is none. */
  table(name: string): Table {
    return this.occurrences.get(name) ?? this.occurrences.set(name, new Table(name));
  }

  optionsOf(layout: string): LayoutOptions {
    return this.#layoutOptions.get(layout) || {};
  }
}
