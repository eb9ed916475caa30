// How the `rules` and `lists` commands print.
import { labelOf } from "../catalog/candidate";
import { describeEffect } from "../catalog/edit-effect";
import type { Edit } from "../catalog/editing";
import type { LastChange } from "../catalog/lists/list-summary";
import { stringifyJson } from "../core/json";
import { formatFault, printable, type RuleError } from "../rule/model/fault";

const SHOWN_REFUSALS = 20;

/** Prints a value as a line of JSON, or else the lines for people. */
export function say({ json }: { readonly json?: true }, value: object, lines: readonly string[]): void {
  console.log(json ? stringifyJson(value) : lines.map(printable).join("\n"));
}

export function indented(texts: readonly string[]): string[] {
  return texts.flatMap((text) => text.split("\n")).map((line) => `  ${line}`);
}

export function warningLines({ warnings }: Edit): string[] {
  return indented(warnings.map((fault) => formatFault(fault)));
}

export function effectLines({ effect }: Edit): string[] {
  return effect ? describeEffect(effect) : [];
}

/** Says what will be kept or lost, on standard error, before anything is inserted. */
export function announceEffects(edits: readonly Edit[]): void {
  const lines = edits.flatMap((edit) => effectLines(edit).map((line) => printable(`${labelOf(edit)}: ${line}`)));
  if (lines.length > 0) console.error(lines.join("\n"));
}

export function refusedError(reasons: readonly (RuleError | string)[]): Error {
  const shown = reasons
    .slice(0, SHOWN_REFUSALS)
    .map((reason) => (typeof reason === "string" ? reason : reason.message));
  const more = reasons.length > shown.length ? [`and ${reasons.length - shown.length} more`] : [];
  return new Error(
    ["nothing was inserted", ...shown, ...more]
      .flatMap((text) => text.split("\n"))
      .map(printable)
      .join("\n"),
  );
}

export function instantOf(time: number | string | undefined): string | undefined {
  return typeof time === "number" ? (new Date(time).toJSON() ?? String(time)) : time;
}

/** Such as `2030-01-01T09:30:00.000Z by ann: raise the limit`; empty if nothing is recorded. */
export function describeChange({ time, author, comment }: LastChange): string {
  const who = [instantOf(time), author && `by ${author}`].filter(Boolean).join(" ");
  return [who, comment].filter(Boolean).join(": ");
}
