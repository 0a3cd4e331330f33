import { BodyError } from "bodywire";
import { expect, it } from "vitest";

it("becomes JSON with its message and details, but not its stack or cause", () => {
  const issues = [{ message: "too young", path: ["age"] }];
  const error = new BodyError("invalid", "the form is invalid", { issues, field: "age", cause: new Error("secret") });
  expect(error.issues).toBe(issues);
  expect(JSON.parse(JSON.stringify(error))).toEqual({
    name: "BodyError",
    message: "the form is invalid",
    code: "invalid",
    status: 400,
    field: "age",
    issues,
  });
});

it("instanceof holds for its own errors only, and works as usual for a subclass", () => {
  class Refusal extends BodyError {}
  const [plain, refusal] = [new BodyError("limit", "a"), new Refusal("limit", "b")];
  expect([refusal instanceof BodyError, refusal instanceof Refusal, plain instanceof Refusal]).toEqual([
    true,
    true,
    false,
  ]);
  for (const value of [null, undefined, "BodyError", new Error("a"), plain.toJSON()]) {
    expect(value instanceof BodyError).toBe(false);
  }
});
