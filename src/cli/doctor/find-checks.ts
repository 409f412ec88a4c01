import type { FieldDescription, Fields } from "../../client/port.js";
import { attempt, type Finding, notTried, verify } from "./findings.js";
import { type Reader, SAMPLE_SIZE, type Sample, spelled } from "./samples.js";
import type { Separator } from "./separator.js";
import type { Probe, Shape } from "./shapes.js";

/** What the checks that only read work with. */
export interface Reading {
  readonly client: Reader;
  /** The smallest table comes first, since some finds cannot use an index. */
  readonly samples: readonly Sample[];
  readonly separator: Separator | undefined;
  readonly signal: AbortSignal;
}

const VALUES_TRIED = 2;

/** What a shape is tried with. */
interface Material {
  readonly sample: Sample;
  readonly field: FieldDescription;
  readonly values: readonly string[];
}

/** In a number, a mark that is not the file's separator is skipped or groups digits. Such a one is not judged. */
function textOf(fields: Fields, { name, result }: FieldDescription, separator: Separator = "."): string {
  const text = spelled(fields[name], separator);
  return result === "number" && text.includes(separator === "." ? "," : ".") ? "?" : text;
}

/** A field with values that suit a shape. One with other values beside them can also show a find that gives too much. */
function materialFor({ kind, suits }: Shape, { samples, separator }: Reading): Material | undefined {
  const candidates = samples.flatMap((sample) =>
    sample.fields
      .filter(({ result }) => result === kind)
      .flatMap((field) => {
        const all = [...new Set(sample.records.map(({ fields }) => textOf(fields, field, separator)))];
        const values = all.filter((value) => suits.test(value)).slice(0, VALUES_TRIED);
        return values.length > 0 ? [{ sample, field, values, isVaried: all.length > 1 }] : [];
      }),
  );
  return candidates.find(({ isVaried }) => isVaried) ?? candidates[0];
}

/** Finds are in the order of creation, so the first page holds every match among the records that were read. */
async function judge(
  { client, separator, signal }: Reading,
  { sample, field }: Material,
  probe: Probe,
): Promise<void> {
  const { name } = sample.layout;
  const options = { fields: [field.name], signal };
  const { records } = await client.find(name, { ...options, requests: probe.requests, limit: SAMPLE_SIZE });
  const found = new Set(records.map(({ recordId }) => recordId));
  for (const { recordId, modId, fields } of sample.records) {
    const isFound = found.has(recordId);
    if (probe.finds(textOf(fields, field, separator)) !== !isFound) continue;
    // Someone may have changed the record since it was read.
    const now = await client.get(name, recordId, options);
    const fault = isFound ? "gave a record that does not match" : "missed a record that matches";
    verify(now?.modId !== modId, `A find by "${field.name}" on "${name}" ${fault}.`);
  }
}

/** Sends finds of one shape, for values that were read, and compares what comes back with what should. */
export async function checkShape(shape: Shape, reading: Reading): Promise<Finding> {
  if (shape.needsLineBreaks && reading.client.keepsLineBreaks === false) {
    return notTried(shape, "This protocol does not tell which kind of line break a text holds.");
  }
  const material = materialFor(shape, reading);
  if (!material) return notTried(shape, `No record that was read has ${shape.needs}.`);
  if (shape.kind === "number" && !reading.separator)
    return notTried(shape, "The decimal separator is not known.");
  return attempt(shape, async () => {
    for (const probe of material.values.flatMap((value) => shape.probes(material.field.name, value))) {
      await judge(reading, material, probe);
    }
    return undefined;
  });
}
