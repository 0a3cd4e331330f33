import type { RawHeaders } from "../headers/fields.ts";
import { toHeaders } from "../headers/lists.ts";

/** Empty until the body has ended. Both forms are filled in place, so a reference taken early sees them arrive. */
export class Trailers {
  readonly raw: RawHeaders = [];
  #headers: Headers | undefined;

  get headers(): Headers {
    this.#headers ??= toHeaders(this.raw);
    return this.#headers;
  }

  fill(fields: RawHeaders): void {
    for (const field of fields) this.raw.push(field);
    if (this.#headers) toHeaders(this.raw, this.#headers);
  }
}
