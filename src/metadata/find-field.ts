/** Finds a field as replies spell it. `Tag(2)` is one repetition of `Tag`, and does not itself repeat. */
export function findField<Field extends { readonly name: string; readonly repetitions: number }>(
  fields: readonly Field[],
  name: string,
): Field | undefined {
  const exact = fields.find((field) => field.name === name);
  const [, base, repetition] = /^(.+)\(([1-9]\d*)\)$/.exec(name) ?? [];
  if (exact || base === undefined) return exact;
  const whole = fields.find((field) => field.name === base && field.repetitions > 1);
  return whole && Number(repetition) <= whole.repetitions ? { ...whole, name, repetitions: 1 } : undefined;
}
