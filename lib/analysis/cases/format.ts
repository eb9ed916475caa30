import { stringifyJson } from "../../core/json";
import { formatDuration } from "../../core/duration";
import { explanationLines } from "../explain/format";
import { brief, indented, page, ranges } from "../wording";
import type { CaseAlert } from "./case";
import type { CaseResult } from "./run-case";

const LISTED_ALERTS = 10;

/** Why a case failed: the difference, then the explanation. Empty for one that passed. */
export function formatFailure({ missing, unexpected, problems, explanations, start }: CaseResult): string {
  return page([
    ...problems,
    ...listed("Expected, but did not come:", missing),
    ...listed("Came, but was not expected:", unexpected),
    ...explanations.flatMap((explanation) => [
      "",
      ...explanationLines(explanation, (time) => formatDuration(time - start)),
    ]),
  ]);
}

function listed(title: string, alerts: readonly CaseAlert[]): string[] {
  const more = alerts.length > LISTED_ALERTS ? [`and ${alerts.length - LISTED_ALERTS} more`] : [];
  return alerts.length === 0 ? [] : [title, ...indented([...alerts.slice(0, LISTED_ALERTS).map(asYaml), ...more])];
}

/** In the form of a case, so that a right alert can be pasted into one. */
function asYaml(alert: CaseAlert): string {
  const { kind, rule, at, key, events, suppressed, output, severity, owner, tags, message, values } = alert;
  const steps = Object.entries(events ?? {}).map(
    ([step, numbers]) => `${word(step)}: ${listOrOne(ranges(numbers).split(", "))}`,
  );
  const fields = [
    `kind: ${kind}`,
    rule !== undefined && `rule: ${word(rule)}`,
    at !== undefined && `at: ${formatDuration(at)}`,
    key?.length && `key: ${listOrOne(key.map(word))}`,
    events && `events: { ${steps.join(", ")} }`,
    suppressed !== undefined && `suppressed: ${suppressed}`,
    output !== undefined && `output: ${brief(output)}`,
    severity && `severity: ${severity}`,
    owner !== undefined && `owner: ${word(owner)}`,
    tags && `tags: [${tags.map(word).join(", ")}]`,
    message !== undefined && `message: ${word(message)}`,
    values &&
      `values: { ${Object.entries(values)
        .map((pair) => pair.map(word).join(": "))
        .join(", ")} }`,
  ];
  return `- { ${fields.filter(Boolean).join(", ")} }`;
}

function listOrOne(items: readonly string[]): string {
  return items.length === 1 ? items[0] : `[${items.join(", ")}]`;
}

function word(value: unknown): string {
  return typeof value === "string" && /^(?!(true|false|null)$)[a-z][\w.-]*$/i.test(value)
    ? value
    : stringifyJson(value);
}
