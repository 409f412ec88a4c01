import type { Design, Layout } from "../model.js";
import { Drafting, type DraftOptions } from "./drafting.js";
import { addInverseSides, addOwningSides } from "./foreign-keys.js";
import { explainGaps } from "./gaps.js";
import { Portals } from "./portals.js";
import { Renderer } from "./render.js";

/** A layout to write an entity for, and what to name that after. */
export interface Subject {
  readonly layout: Layout;
  readonly name: string;
  /** It is there for its portals only, and relations lead to its table's other entity. */
  readonly isSecondary?: boolean;
}

/** An entity file that is yet to be written. */
export interface EntityFile {
  readonly fileName: string;
  readonly xml: string;
  /** How many fields, portals and relationships have a comment in place of a mapping. */
  readonly unmapped: number;
}

export interface Draft {
  readonly files: readonly EntityFile[];
  /** What to change in FileMaker so that more can be mapped, a sentence each. */
  readonly toDo: readonly string[];
}

/** Gives an entity file for each subject, and for each table that only their portals show. Together they load. */
export function draftEntities(
  design: Design,
  subjects: readonly Subject[],
  options: DraftOptions = {},
): Draft {
  const drafting = new Drafting(design, options);
  const { entities, graph } = drafting;
  for (const { layout, name, isSecondary } of subjects) {
    const table = graph.table(layout.occurrence);
    if (table) drafting.addEntity(name, table, layout, isSecondary);
  }
  for (const entity of entities) addOwningSides(entity, drafting);
  for (const entity of entities) {
    if (!drafting.trustsOnlyPortals && entity === drafting.mainEntity(entity.table))
      addInverseSides(entity, drafting);
  }
  const portals = new Portals(drafting);
  portals.addRelations();
  if (!drafting.trustsOnlyPortals) explainGaps(drafting, portals);

  const renderer = new Renderer(drafting);
  const files = entities.map((entity) => ({
    fileName: `${entity.className}.xml`,
    xml: renderer.render(entity),
    unmapped: entity.gaps.size,
  }));
  return { files, toDo: drafting.toDo.sentences() };
}
