import { evaluate, EvaluationError, ExpressionError, stringifyJson } from "lambda-cep";
import { compileExpression } from "../../lib/expression/compile";
import { NO_HISTORY } from "../../lib/core/event";
import { casesOf, LANGUAGES } from "./cases";

/** Numbers compare by value, however they were written. */
const plain = (value) => JSON.parse(stringifyJson(value));

function isRefused(source) {
  try {
    return !compileExpression(source);
  } catch (error) {
    if (error instanceof ExpressionError) return true;
    throw error;
  }
}

describe.each(LANGUAGES)("%s", (type) => {
  const cases = casesOf(type);
  const extended = cases.filter(({ tags }) => tags.includes("extended"));
  const unsupported = extended.filter((each) => !("error" in each.expect) && isRefused(each));

  test("at least 85% of the extended cases are supported", () => {
    expect(unsupported.length / extended.length).toBeLessThanOrEqual(0.15);
  });

  test.each(cases.filter((each) => !unsupported.includes(each)))("$id", (each) => {
    const { event } = each;
    const answer = each.expect;
    if ("error" in answer) {
      if (!isRefused(each)) expect(() => evaluate(each, event)).toThrow(EvaluationError);
      return;
    }
    const value = evaluate(each, event);
    if (answer.unknown) expect(value).toBeUndefined();
    else expect(plain(value)).toEqual(plain(answer.value));
    if (answer.unknown || typeof answer.value === "boolean") {
      expect(compileExpression(each).test(event, NO_HISTORY)).toBe(answer.value === true);
    }
  });
});
