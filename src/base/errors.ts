// BodyError is for what the peer did. Mistakes of the calling program are TypeErrors and RangeErrors.

export type BodyErrorCode =
  | "bad-content-type"
  | "truncated"
  | "malformed"
  | "checksum"
  | "limit"
  | "unsupported"
  | "timeout"
  | "length-mismatch"
  | "closed"
  | "decryption";

export interface BodyErrorDetails {
  status?: number;
  offset?: number;
  limit?: string;
  field?: string | null;
  cause?: unknown;
}

const STATUS_BY_CODE: Partial<Record<BodyErrorCode, number>> = {
  "bad-content-type": 415,
  unsupported: 415,
  limit: 413,
  timeout: 408,
};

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

  constructor(code: BodyErrorCode, message: string, details: BodyErrorDetails = {}) {
    super(message, "cause" in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.status = details.status ?? STATUS_BY_CODE[code] ?? 400;
    if (details.offset !== undefined) this.offset = details.offset;
    if (details.limit !== undefined) this.limit = details.limit;
    if (typeof details.field === "string") this.field = details.field;
  }
}

const QUOTED_LENGTH = 80;

/** Quotes the peer's text for a message. It is shortened, and escaped so that it cannot forge a line in a log. */
export function quote(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}...` : text);
}
