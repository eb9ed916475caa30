import type { Event, FieldPath } from "../../core/event";
import { parseJson, stringifyJson } from "../../core/json";
import { formatDuration, parseDuration } from "../../core/duration";
import { amount } from "../wording";
import type { Case } from "./case";
import { merged, withField } from "./read-cases";
import type { YamlNode } from "./yaml-node";

export const MAX_CASE_EVENTS = 100_000;
/** A hundred years keeps every time a valid date. */
const LATEST = 36_500 * 86_400_000;
const FORM = "a time and an event, as in `+10s: { amount: 5 }`";

/** What every event of a case gets. */
export interface EventDefaults {
  readonly defaults: Event;
  readonly start: number;
  readonly timePath?: FieldPath;
}

/** Reads a list of `5s: {…}` (after the start), `+5s: {…}` (after the one before) and `+5s x3: {…}` (three such). */
export function readCaseEvents(list: YamlNode, { defaults, start, timePath }: EventDefaults): Case["events"] {
  const events: { at: number; event: Event }[] = [];
  let at = 0;
  for (const item of list.list("a list of events")) {
    const pairs = item.pairs(FORM);
    if (pairs.length !== 1) item.fail(`expected ${FORM}`);
    const [{ key, value }] = pairs;
    const { isRelative, time, repeats } = key.parsed(FORM, parseWhen);
    if (!isRelative && time < at)
      key.fail(
        `${formatDuration(time)} is before the event above, at ${formatDuration(at)}; write +${formatDuration(time)} for that long after it`,
      );
    const total = events.length + (repeats ?? 1);
    if (total > MAX_CASE_EVENTS)
      key.fail(`too many events in one case: ${amount(total)} (limit ${amount(MAX_CASE_EVENTS)})`);

    const text = stringifyJson(merged(defaults, readFields(value)));
    while (events.length < total) {
      at = isRelative ? at + time : time;
      if (at > LATEST) key.fail(`too late: ${formatDuration(at)} (limit ${formatDuration(LATEST)})`);
      const event = parseJson(
        repeats === undefined ? text : text.replaceAll(/\$n\b/g, String(events.length + 1)),
      ) as Event;
      events.push({ at, event: timePath ? withField(event, timePath, start + at) : event });
    }
  }
  return events.length > 0 ? events : list.fail("a case needs at least one event");
}

export function readFields(node: YamlNode | undefined): Event {
  if (!node || node.isEmpty) return {};
  node.pairs("an event's fields, as in { amount: 5 }");
  return node.value() as Event;
}

function parseWhen(text: string): { isRelative: boolean; time: number; repeats?: number } {
  const [, plus, time, repeats] = /^(\+?)\s*(\d.*?)(?:\s*[x×]\s*(\d+))?$/is.exec(text) ?? [];
  if (time === undefined) throw new Error(`${text} is not a time: expected ${FORM}`);
  if (Number(repeats) === 0) throw new Error("an event must be repeated at least once");
  return {
    isRelative: plus === "+",
    time: parseDuration(time),
    repeats: repeats === undefined ? undefined : Number(repeats),
  };
}
