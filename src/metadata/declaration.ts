import { didYouMean } from "../errors/suggest.js";
import type { Faults } from "./faults.js";
import type { RelationKind, Source } from "./model.js";
import { ELEMENTS, NAMESPACE } from "./schema.generated.js";
import type { XmlElement } from "./xml.js";
import type { AttributeRule } from "./xsd-types.js";

type ElementName = keyof typeof ELEMENTS;

type Converted<Rules> = {
  readonly [Name in keyof Rules]: Rules[Name] extends AttributeRule<infer Value> ? Value : never;
};

/** An element that fits the schema, with its attributes converted. */
export type Declaration<Kind extends ElementName> = Kind extends unknown
  ? Converted<(typeof ELEMENTS)[Kind]["attributes"]> & {
      readonly kind: Kind;
      readonly text: string | undefined;
      readonly children: readonly Declaration<keyof (typeof ELEMENTS)[Kind]["children"] & ElementName>[];
      /** Where the element stands, or one of its attributes. */
      at(attribute?: string): Source;
    }
  : never;

export type MemberDeclaration = Declaration<Exclude<ElementName, "entity" | "value">>;
export type RelationDeclaration = Declaration<RelationKind>;
export type EntityDeclaration = Declaration<"entity">;

type Report = (line: number, message: string) => void;

/** Checks a document against the schema. Gives nothing where it has faults. */
export function declareEntity(root: XmlElement, file: string, faults: Faults): EntityDeclaration | undefined {
  if (root.name !== "entity") {
    const message = `The root element is ${describe(root.name)}, but an entity file holds one <entity>.`;
    return faults.add({ file, line: root.line }, wrongNamespace(root.name, ["entity"]) ?? message);
  }
  let isValid = true;
  const report: Report = (line, message) => {
    isValid = false;
    faults.add({ file, line }, message);
  };
  const entity = declare(withLayout(root), file, report);
  return isValid ? (entity as EntityDeclaration) : undefined;
}

/** XSD 1.0 cannot ask for one of two attributes, so it asks for `layout` even where `table` is enough. */
function withLayout(root: XmlElement): XmlElement {
  return root.attributes.table ? { ...root, attributes: { layout: "", ...root.attributes } } : root;
}

function declare(element: XmlElement, file: string, report: Report): object {
  const rule = ELEMENTS[element.name as ElementName];
  const at = (attribute = ""): Source => {
    const line = element.attributeLines?.[attribute];
    return { file, line: typeof line === "number" ? line : element.line };
  };
  const attributes = convertAttributes(element, rule.attributes, (name, message) =>
    report(at(name).line, message),
  );
  const { name: kind, line, text } = element;
  if (text !== undefined && !("holdsText" in rule)) {
    report(
      line,
      `<${kind}> cannot hold text, but holds ${JSON.stringify(text.trim().slice(0, 40) || text)}.`,
    );
  }
  for (const problem of childProblems(element, rule.children)) report(...problem);
  const children = element.children
    .filter(({ name }) => Object.hasOwn(rule.children, name))
    .map((child) => declare(child, file, report));
  return Object.assign(attributes, { kind, at, text, children });
}

function convertAttributes(
  { name: element, attributes }: XmlElement,
  rules: Readonly<Record<string, AttributeRule<unknown>>>,
  report: (attribute: string, message: string) => void,
): Record<string, unknown> {
  const known = Object.keys(rules);
  const suggestions = new Set<string>();
  for (const name of Object.keys(attributes).filter((name) => !known.includes(name))) {
    const { namespace, local } = splitName(name);
    const suggestion = didYouMean(
      local,
      known.filter((other) => !Object.hasOwn(attributes, other)),
    );
    suggestions.add(suggestion);
    const advice = suggestion || ` It takes ${known.join(", ") || "none"}.`;
    const where = namespace === undefined ? "" : ` in the namespace "${namespace}"`;
    report(name, `<${element}> has no attribute "${local}"${where}.${advice}`);
  }
  const values: Record<string, unknown> = {};
  for (const [name, rule] of Object.entries(rules)) {
    const text = attributes[name] ?? rule.default;
    if (text !== undefined) {
      const result = rule.type(text);
      if ("value" in result) values[name] = result.value;
      else report(name, `${name}="${text}" is invalid. ${result.advice}`);
    } else if (rule.isRequired && !suggestions.has(didYouMean(name, [name]))) {
      // A misspelt attribute is one fault, not also a missing one.
      report(name, `<${element}> needs the attribute "${name}".`);
    }
  }
  return values;
}

function* childProblems(
  { name: element, children }: XmlElement,
  allowed: Readonly<Record<string, number>>,
): Generator<[line: number, message: string]> {
  if (children.length === 0) return;
  const names = Object.keys(allowed);
  const counts = new Map<string, number>();
  for (const child of children) {
    const count = (counts.get(child.name) ?? 0) + 1;
    counts.set(child.name, count);
    if (!names.includes(child.name)) {
      const advice = didYouMean(child.name, names) || ` It takes ${listElements(names)}.`;
      const message = `<${element}> cannot hold ${describe(child.name)}.${advice}`;
      yield [child.line, wrongNamespace(child.name, names) ?? message];
    } else if (count > (allowed[child.name] ?? 0)) {
      yield [child.line, `<${element}> can hold at most ${allowed[child.name]} <${child.name}>.`];
    }
  }
}

function listElements(names: readonly string[]): string {
  if (names.length > 1) return names.join(", ");
  return names.length === 0 ? "no elements" : `no elements but <${names[0]}>`;
}

/** Explains an element that has an expected name, but not in the schema's namespace. */
function wrongNamespace(name: string, expected: readonly string[]): string | undefined {
  const { namespace, local } = splitName(name);
  if (namespace === undefined || !expected.includes(local)) return undefined;
  const actual = namespace === "" ? "has no namespace" : `is in the namespace "${namespace}"`;
  return `<${local}> ${actual}. Give it xmlns="${NAMESPACE}".`;
}

function describe(name: string): string {
  return `<${splitName(name).local}>`;
}

function splitName(name: string): { namespace: string | undefined; local: string } {
  const end = name.lastIndexOf("}");
  return { namespace: end < 0 ? undefined : name.slice(1, end), local: name.slice(end + 1) };
}
