import type { EntityMetadata, Metadata, Structure } from "../../metadata/model.js";
import { Names } from "./names.js";
import { propertyLines } from "./properties.js";
import { docComment, propertyKey } from "./syntax.js";
import { customTypes, userClasses } from "./user-types.js";

/** The user's own types. A module is named as the generated file would import it. */
interface GenerateOptions {
  /** By custom type: `module#Export` or one of TypeScript's own types. Without one, its values are `unknown`. */
  readonly types?: Readonly<Record<string, string>> | undefined;
  /** By entity: `module#Export`, the class that its interface extends. */
  readonly classes?: Readonly<Record<string, string>> | undefined;
}

/** Tells a generated file from the user's own. */
export const SIGNATURE = "Written by `fm-entities generate`.";

const HEADER = `// ${SIGNATURE} Change the entity files, not this one, and run it again.`;

/**
 * The text of a TypeScript module with an interface for each entity, and the `Entities` map.
 *
 * @throws UsageError for a bad specifier, or one for an unknown name.
 */
export function generateTypes(metadata: Metadata, options: GenerateOptions = {}): string {
  const { entities } = metadata;
  const fieldTypes = new Set(entities.flatMap(({ fields }) => fields.map(({ type }) => type)));
  const types = customTypes(options.types ?? {}, [...fieldTypes]);
  const classes = userClasses(options.classes ?? {}, metadata);
  const names = new Names(entities);
  // A portal's row holds no portals, so the relations of an eager target may be unloaded, even eager ones.
  const eagerTargets = new Set(
    entities
      .flatMap(({ relations }) => relations.filter(({ eager }) => eager))
      .flatMap(({ target }) => classesIn(target)),
  );

  const interfaces = entities.map((entity) => {
    const userClass = classes.get(entity);
    const heritage = userClass ? ` extends ${names.userClass(userClass, entity)}` : "";
    const place = isStored(entity) ? `on the layout "${entity.layout}"` : "an embeddable";
    const lines = propertyLines(entity, names, types, eagerTargets.has(entity.className));
    return declareInterface(`${entity.className}, ${place}.`, names.of(entity) + heritage, lines);
  });
  const keys = entities
    .filter(isStored)
    .flatMap((entity) =>
      [...new Set([entity.name, entity.className])].map((key) => `${propertyKey(key)}: ${names.of(entity)};`),
    );
  const map = declareInterface("The entities by name, for `createMapper<Entities>`.", "Entities", keys);

  const imports = names.importStatements().join("\n");
  return `${[HEADER, imports, ...interfaces, map].filter(Boolean).join("\n\n")}\n`;
}

function classesIn({ className, embeddables }: Structure): string[] {
  return [className, ...embeddables.flatMap(classesIn)];
}

function isStored(entity: EntityMetadata): boolean {
  return entity.layout !== "";
}

function declareInterface(about: string, heading: string, lines: readonly string[]): string {
  const body = lines.length === 0 ? "{}" : `{\n${lines.map((line) => `  ${line}\n`).join("")}}`;
  return `${docComment(about)}\nexport interface ${heading} ${body}`;
}
