import type { DraftAlert } from "../model/draft";
import type { AlertSpec, ValueExpression } from "../model/rule";
import { compileValue, type CompileScope } from "./compile-condition";

export function compileAlert(draft: DraftAlert, scope: CompileScope): AlertSpec {
  const { severity, owner, tags } = draft;
  const message = draft.message === undefined ? undefined : compileMessage(draft.message, draft, scope);
  const values = draft.values.flatMap(({ name, value }) => {
    const expression = typeof value === "object" ? compileValue(value, scope) : constant(value);
    return expression ? [{ name, expression }] : [];
  });
  const expressions = [
    ...(message ?? []).filter((part) => typeof part !== "string"),
    ...values.map((each) => each.expression),
  ];
  const fields = expressions.some((each) => !each.fields) ? null : expressions.flatMap((each) => each.fields!);
  return { severity, owner, tags, message, values, fields };
}

function constant(value: number | boolean): ValueExpression {
  return { text: String(value), fields: [], compute: () => value, value: () => value };
}

/** Splits a message into its fixed texts and its `{…}` expressions. `{{` and `}}` stand for the braces themselves. */
function compileMessage(
  text: string,
  { place: alert, language }: DraftAlert,
  scope: CompileScope,
): AlertSpec["message"] {
  const place = alert.at("message");
  const parts: (string | ValueExpression)[] = [];
  let fixed = "";
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if ((char === "{" || char === "}") && text[at + 1] === char) fixed += text[at++];
    else if (char !== "{") fixed += char;
    else {
      const end = closingBrace(text, at);
      const expression = text.slice(at + 1, end);
      if (end === undefined || expression.trim() === "") {
        const cause = end === undefined ? "this { is never closed" : "there is no expression between these braces";
        return place.error(`${cause}; for a brace itself, write {{ or }}`, { text, start: at, end: at + 1 });
      }
      parts.push(fixed, compileValue({ place, type: language, expression }, scope, { text, offset: at + 1 }) ?? "");
      [fixed, at] = ["", end];
    }
  }
  return [...parts, fixed].filter((part) => part !== "");
}

/** An expression may hold braces of its own, in a closure or in quotes. */
function closingBrace(text: string, opening: number): number | undefined {
  let depth = 0;
  let quote: string | undefined;
  for (let at = opening; at < text.length; at++) {
    const char = text[at];
    if (quote) {
      if (char === "\\") at++;
      else if (char === quote) quote = undefined;
    } else if (char === "'" || char === '"') quote = char;
    else if (char === "{") depth++;
    else if (char === "}" && --depth === 0) return at;
  }
  return undefined;
}
