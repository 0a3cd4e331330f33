// Validation by any library that implements Standard Schema (standardschema.dev), without depending on one.

import { BodyError, quote, type SchemaIssue } from "../../base/errors.ts";

type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** As much of the interface as is used here. */
export interface StandardSchemaV1<Output = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

/**
 * Gives the schema's output, or throws `invalid` with its issues.
 * @internal
 */
export async function applySchema(schema: StandardSchemaV1, value: unknown): Promise<unknown> {
  const result = await schema["~standard"].validate(value);
  if (!result.issues) return result.value;
  const { issues } = result;
  const keys = Array.from(issues[0]?.path ?? [], (step) => String(typeof step === "object" ? step.key : step));
  // The path as a field's name, such as `user[age]`.
  const field =
    keys.length > 0
      ? keys[0] +
        keys
          .map((key) => `[${key}]`)
          .slice(1)
          .join("")
      : undefined;
  const subject = field === undefined ? "the form" : `the field ${quote(field)}`;
  throw new BodyError("invalid", `${subject} is invalid: ${quote(String(issues[0]?.message))}`, { field, issues });
}
