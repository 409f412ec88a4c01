import { unsupported } from "../client/arguments.js";
import type { FileMakerClient, LayoutDescription } from "../client/port.js";
import { FileMakerError, type MetadataIssue } from "../errors/index.js";
import { didYouMean } from "../errors/suggest.js";
import type { EntityMetadata, Member, Metadata, RelationMetadata } from "../metadata/model.js";
import { type Fault, fieldFaults, findField } from "./drift-fields.js";
import { portalNameFaults, relationFaults } from "./drift-relations.js";

/** One place where an entity file and the database disagree. */
export interface DriftIssue extends MetadataIssue {
  /** Names the kind of fault. Unlike the message, it stays the same from release to release. */
  readonly code: Fault["code"];
  /** The name of the entity that was checked. */
  readonly entity: string;
  /** The field's name in FileMaker, where the fault concerns one field. */
  readonly field: string | undefined;
}

const LAYOUT_IS_MISSING = 105;

/** Compares one entity, with its embeddables and relations, with what its layout shows. */
export function findDrift(entity: EntityMetadata, layout: LayoutDescription): DriftIssue[] {
  return [...entity.allFields, ...entity.allRelations].flatMap((member) => {
    const faults = "kind" in member ? relationFaults(member, layout) : fieldFaults(member, layout);
    return faults.map((fault) => issue(fault, entity, member));
  });
}

/**
 * Compares entity files with the layouts that the database has now. It changes nothing.
 *
 * @returns Every disagreement, ordered by file and line: none where the files fit.
 */
export async function checkMetadata(options: {
  readonly metadata: Metadata;
  readonly client: FileMakerClient;
  readonly signal?: AbortSignal | undefined;
}): Promise<DriftIssue[]> {
  const { metadata, client, signal } = options;
  if (!client.describe) {
    throw unsupported("checkMetadata needs a client that has describe(), and this one has none.");
  }
  // Asked first and alone, so that a wrong password is tried once and not once for each layout.
  const available = (await client.layouts?.({ signal })) ?? [];
  const entities = metadata.entities.filter((entity) => readsLayout(entity, metadata, available));
  const layouts = new Map<string, LayoutDescription | undefined>();
  await Promise.all(
    [...new Set(entities.map((entity) => entity.layout))].map(async (name) => {
      layouts.set(name, await client.describe?.(name, { signal }).catch(ignoreMissingLayout));
    }),
  );

  const issues: DriftIssue[] = [];
  for (const entity of entities) {
    const layout = layouts.get(entity.layout);
    if (!layout) {
      issues.push(issue(missingLayout(entity.layout, available), entity));
      continue;
    }
    issues.push(...findDrift(entity, layout));
    for (const relation of entity.allRelations) {
      const faults = [
        ...(await portalNameFaults(relation, layout, client, signal)),
        ...missingTargetField(relation, layouts.get(relation.target.layout)),
      ];
      issues.push(...faults.map((fault) => issue(fault, entity, relation)));
    }
  }
  return issues.sort((a, b) => (a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1));
}

/** SimpleFM's embeddables must name a layout, so many name their host's, or one that does not exist. */
function readsLayout(entity: EntityMetadata, { entities }: Metadata, available: readonly string[]): boolean {
  if (entity.layout === "") return false;
  const hosts = entities.filter((host) => host.embeddables.some((e) => e.className === entity.className));
  const isTarget = entities.some((owner) => owner.allRelations.some(({ target }) => target === entity));
  if (hosts.length === 0 || isTarget) return true;
  return available.includes(entity.layout) && hosts.every((host) => host.layout !== entity.layout);
}

function ignoreMissingLayout(error: unknown): undefined {
  if (error instanceof FileMakerError && error.errorCode === LAYOUT_IS_MISSING) return undefined;
  throw error;
}

function missingLayout(name: string, available: readonly string[]): Fault {
  const remedy = didYouMean(name, available) || " Correct the name, or grant access to the layout.";
  return {
    code: "missing-layout",
    message: `the database has no layout "${name}" that this account can use.${remedy}`,
  };
}

/** A lazy relation searches its target's layout. A key that the target maps is checked with the target. */
function missingTargetField(relation: RelationMetadata, layout: LayoutDescription | undefined): Fault[] {
  const { eager, targetField, targetFieldName: field } = relation;
  if (!layout || eager || targetField || findField(layout.fields, field)) return [];
  const message = `the target's layout "${layout.name}" has no field "${field}" to find it by. Place it there.`;
  return [{ code: "missing-target-field", field, message }];
}

function issue({ code, field, message }: Fault, entity: EntityMetadata, member?: Member): DriftIssue {
  const { file, line } = (member ?? entity).source;
  const subject = [entity.name, ...(member?.path ?? [])].join(".");
  return { file, line, code, entity: entity.name, field, message: `${subject}: ${message}` };
}
