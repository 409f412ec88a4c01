/** What the user could change in FileMaker, so that more can be mapped. */
export class ToDoList {
  readonly #fieldsByLayout = new Map<string, Set<string>>();
  readonly #others = new Set<string>();

  place(field: string, layout: string): void {
    this.#fieldsByLayout.set(layout, (this.#fieldsByLayout.get(layout) ?? new Set<string>()).add(field));
  }

  add(sentence: string): void {
    this.#others.add(sentence);
  }

  sentences(): string[] {
    const list = new Intl.ListFormat("en-GB");
    const placements = [...this.#fieldsByLayout].map(
      ([layout, fields]) =>
        `Put ${list.format([...fields].map((field) => `"${field}"`))} on the layout "${layout}".`,
    );
    return [...placements, ...this.#others];
  }
}
