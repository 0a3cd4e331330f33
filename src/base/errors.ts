// A BodyError reports a fault in what the peer sent. A mistake by the calling program is a TypeError or a RangeError.

export type BodyErrorCode =
  | "bad-content-type"
  | "truncated"
  | "malformed"
  | "invalid"
  | "checksum"
  | "limit"
  | "unsupported"
  | "timeout"
  | "length-mismatch"
  | "closed"
  | "decryption";

/** One validation failure, as a Standard Schema reports it. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: PropertyKey }> | undefined;
}

export interface BodyErrorDetails {
  status?: number;
  offset?: number;
  limit?: string;
  field?: string | null;
  issues?: readonly SchemaIssue[];
  cause?: unknown;
}

const STATUS_BY_CODE: Partial<Record<BodyErrorCode, number>> = {
  "bad-content-type": 415,
  unsupported: 415,
  limit: 413,
  timeout: 408,
};

const BRAND: unique symbol = /* @__PURE__ */ Symbol.for("bodywire.BodyError");

export class BodyError extends Error {
  override name = "BodyError";
  code: BodyErrorCode;
  /** The HTTP status that a server would answer with. */
  status: number;
  /** Where the fault is, in bytes of the failing stage's input. */
  declare offset?: number;
  /** The option that was exceeded, such as `"maxFileSize"`. */
  declare limit?: string;
  /** The name of the form field at fault. */
  declare field?: string;
  /** Why a schema refused the form, as the schema gave it. */
  declare issues?: readonly SchemaIssue[];

  constructor(code: BodyErrorCode, message: string, details: BodyErrorDetails = {}) {
    super(message, "cause" in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.status = details.status ?? STATUS_BY_CODE[code] ?? 400;
    if (details.offset !== undefined) this.offset = details.offset;
    if (details.limit !== undefined) this.limit = details.limit;
    if (typeof details.field === "string") this.field = details.field;
    if (details.issues) this.issues = details.issues;
  }

  /** The error's own properties and its message, which JSON would otherwise leave out. */
  toJSON(): Pick<BodyError, "name" | "message" | "code" | "status" | "offset" | "limit" | "field" | "issues"> {
    return { ...this, message: this.message };
  }

  /** @internal */
  get [BRAND](): true {
    return true;
  }

  /**
   * Makes `instanceof` hold for the errors of another copy of the package.
   * @internal
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass inherits this method, and must get the usual test
    return this === BodyError ? BRAND in Object(value) : super[Symbol.hasInstance](value);
  }
}

const QUOTED_LENGTH = 80;

/** Quotes the peer's text for a message. It is shortened, and escaped so that it cannot forge a line in a log. */
export function quote(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}...` : text);
}
