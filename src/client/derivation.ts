/** Passes a derived client its parts in the place of options, so that it needs no second public constructor. */
export class Derivation<Parts> {
  constructor(readonly parts: Parts) {}
}
