/** Each code's status, message and limit. The messages are multer's, as applications compare with them. */
const KINDS = {
  LIMIT_PART_COUNT: [413, "Too many parts", "parts"],
  LIMIT_FILE_SIZE: [413, "File too large", "fileSize"],
  LIMIT_FILE_COUNT: [413, "Too many files", "files"],
  LIMIT_FIELD_KEY: [413, "Field name too long", "fieldNameSize"],
  LIMIT_FIELD_VALUE: [413, "Field value too long", "fieldSize"],
  LIMIT_FIELD_COUNT: [413, "Too many fields", "fields"],
  LIMIT_FIELD_NESTING: [413, "Field name nesting too deep", "fieldNestingDepth"],
  LIMIT_FIELD_ARRAY_INDEX: [413, "Field name array index too large", "fieldArrayIndexLimit"],
  LIMIT_TOTAL_SIZE: [413, "Form too large", "totalSize"],
  LIMIT_UNEXPECTED_FILE: [400, "Unexpected file field"],
  MISSING_FIELD_NAME: [400, "Field name missing"],
  INVALID_FIELD_NAME: [400, "Invalid field name"],
  STREAM_DESTROYED: [500, "File stream was destroyed"],
} as const;

export type ErrorCode = keyof typeof KINDS;
const CODES = Object.keys(KINDS) as ErrorCode[];

export const codeOfLimit = (limit: string): ErrorCode => CODES.find((code) => KINDS[code].at(2) === limit) as ErrorCode;

const BRAND = Symbol.for("bodywire.MulterError");

export class MulterError extends Error {
  override name = "MulterError";
  code: ErrorCode;
  /** The HTTP status, which Express answers with unless an error handler steps in. */
  status: number;
  statusCode: number;
  declare field?: string;
  declare filename?: string;
  /** What the storage engine reported while it removed the request's files, each with its `file` and `field`. */
  declare storageErrors?: unknown[];

  constructor(code: ErrorCode, field?: string | null, filename?: string) {
    // Applications make these too, some with codes of their own.
    const [status, message] = Object.hasOwn(KINDS, code) ? KINDS[code] : [400, `Unknown error: ${code}`];
    super(message);
    this.code = code;
    this.status = this.statusCode = status;
    if (field) this.field = field;
    if (filename) this.filename = filename;
  }

  /** @internal */
  get [BRAND](): true {
    return true;
  }

  /**
   * Makes `instanceof` hold across the two module formats: a framework may `require` what the application imports.
   * @internal
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass inherits this method, and must get the usual test
    return this === MulterError ? BRAND in Object(value) : super[Symbol.hasInstance](value);
  }
}
