import { limitError } from "../base/limits.ts";
import { youngList } from "../base/queue.ts";
import { type Form, FormEntries } from "./form.ts";

/** Shorter texts cannot add up to much, and are not worth a search. */
const LONG_TEXT = 1024;

/** Invalid bytes become U+FFFD, and then a string takes twice the memory of the bytes that it came from. */
function heldSizeOf(text: string): number {
  return text.length >= LONG_TEXT && text.includes("\ufffd") ? 2 * text.length : text.length;
}

/** Collects a form's entries, and bounds the text that they hold. */
export class FormBuilder<F> {
  readonly #names = youngList<string>();
  readonly #values = youngList<string | F>();
  readonly #maxTextSize: number;
  #textSize = 0;

  constructor(maxTextSize: number) {
    this.#maxTextSize = maxTextSize;
  }

  get size(): number {
    return this.#names.length;
  }

  add(name: string, value: string | F): void {
    this.#textSize += heldSizeOf(name) + (typeof value === "string" ? heldSizeOf(value) : 0);
    if (this.#textSize > this.#maxTextSize) {
      throw limitError("maxTotalSize", `the form's text is larger than ${this.#maxTextSize} bytes`, { field: name });
    }
    this.#names.push(name);
    this.#values.push(value);
  }

  build(): Form<F> {
    return new FormEntries(this.#names, this.#values);
  }
}
