import { formatFieldPath } from "../../core/field-path";
import { DEFAULT_OPTIONS } from "../compile/compile-pattern";
import { durationInWords } from "../../core/duration";
import { formatCount } from "../model/limits";
import { inWords } from "../json/place";
import { shorten } from "../../core/text";
import type { FieldPath } from "../../core/event";
import type {
  Aggregate,
  AggregateFunction,
  AlertSpec,
  Condition,
  EventScope,
  Group,
  Guard,
  Link,
  Mode,
  Rule,
  RuleOptions,
  Skip,
  Step,
} from "../model/rule";

const ARRIVAL: Record<Mode, string> = {
  STRICT: "straight after that, ",
  SKIP_TILL_NEXT: "later, ",
  SKIP_TILL_ANY: "later, ",
};
const REPEAT: Record<Mode, string> = {
  STRICT: " in a row",
  SKIP_TILL_NEXT: "",
  SKIP_TILL_ANY: ", in any combination,",
};

const FIGURES: Record<AggregateFunction, (value: string | undefined) => string> = {
  count: (value) => (value ? `the number of events that have ${value},` : "the number of events"),
  sum: (value) => `the total ${value} of the events`,
  countDistinct: (value) => `the number of different values of ${value} among the events`,
  avg: (value) => `the average ${value} of the events`,
  min: (value) => `the lowest ${value} of the events`,
  max: (value) => `the highest ${value} of the events`,
  first: (value) => `the first ${value} of the events`,
  last: (value) => `the last ${value} of the events`,
  stddev: (value) => `the standard deviation of ${value} over the events`,
  seenBefore: (value) => `whether this event's ${value} was seen in earlier events`,
};
/** A condition that lists thousands of values is cut off here. */
const LONGEST_CONDITION = 600;

/** The rule in plain words: a numbered line for each step, then a sentence for each thing that holds for the whole. */
export function describeRule({ chain, window, skip, options, aggregates, alert }: Rule): string {
  const [first] = chain;
  // A window and a skip strategy mean nothing to such a rule, and would only puzzle its author.
  const isThreshold =
    (aggregates.length > 0 || alert !== undefined) && chain.length === 1 && first.kind === "step" && first.max === 1;
  const fields = options.keyBy?.map(formatFieldPath);
  const scope = !fields
    ? "For each key"
    : fields.length === 0
      ? "Over all events"
      : `For each ${inWords(fields, "and")}`;
  return [
    `${scope}, look for:`,
    ...describeChain(chain, "  ", "", false, options.keyBy),
    ...aggregates.map((aggregate) => describeAggregate(aggregate, options.keyBy)),
    ...(options.having ? [`It is a match only if ${wordsOf(options.having)}.`] : []),
    ...(isThreshold ? [] : [describeWindow(window), describeSkip(skip)]),
    ...describeOptions(options),
    ...(alert ? describeAlert(alert) : []),
  ].join("\n");
}

type Key = readonly FieldPath[] | undefined;

function describeChain(
  chain: readonly Link[],
  indent: string,
  prefix: string,
  isFollowed: boolean,
  key: Key,
): string[] {
  return chain.flatMap((link, index) => {
    const number = `${prefix}${index + 1}.`;
    const hasNext = isFollowed || chain.slice(index + 1).some(({ kind }) => kind !== "guard");
    if (link.kind === "guard") return [`${indent}${number} ${link.name}: ${describeGuard(link, hasNext, key)}`];

    const lead = (index > 0 ? ARRIVAL[link.edge] : "") + (link.optional ? "optionally, " : "");
    const notes = notesOn(link, index === 0)
      .map((note) => `; ${note}`)
      .join("");
    if (link.kind === "step") return [`${indent}${number} ${link.name}: ${lead}${describeStep(link, key)}${notes}`];
    const count = link.max === 1 ? "" : ` ${countInWords(link)} times${REPEAT[link.repeat].replace(/,$/, "")}`;
    if (link.order === "ANY") {
      const share =
        link.atLeast === link.chain.length ? "all" : link.atLeast === 1 ? "any one" : `at least ${link.atLeast}`;
      const members = link.chain.map((member) => `${indent}   - ${member.name}: ${describeStep(member as Step, key)}`);
      return [`${indent}${number} ${lead}${share} of these, in any order${count && `,${count}`}${notes}:`, ...members];
    }
    return [
      `${indent}${number} ${lead}these steps${count}${notes}:`,
      ...describeChain(link.chain, `${indent}   `, number, hasNext, key),
    ];
  });
}

/** ` from payments, by its payee`. The key is named only where it is not the rule's. */
function describeScope({ from, keyBy }: EventScope, key: Key): string {
  const own = keyBy && JSON.stringify(keyBy) !== JSON.stringify(key) ? inWords(keyBy.map(formatFieldPath), "and") : "";
  return (from === undefined ? "" : ` from ${from}`) + (own && ` (keyed by ${own})`);
}

function describeAggregate(aggregate: Aggregate, key: Key): string {
  const { name, value, where, window, excludeCurrent } = aggregate;
  const figure = FIGURES[aggregate.function](value && oneLine(value.text));
  const filter = where ? ` where ${wordsOf(where)},` : "";
  const current =
    aggregate.function === "seenBefore" ? "" : `, ${excludeCurrent ? "without" : "including"} the current one`;
  return `${name} is ${figure}${describeScope(aggregate, key)}${filter} in the last ${durationInWords(window)}${current}.`;
}

function describeAlert({ severity, owner, tags, message, values }: AlertSpec): string[] {
  const labels = [
    severity && `${severity} severity`,
    owner && `the owner ${owner}`,
    tags?.length && `the tag${tags.length > 1 ? "s" : ""} ${tags.join(", ")}`,
  ];
  const present = labels.filter((label) => typeof label === "string");
  const text = message?.map((part) => (typeof part === "string" ? part : `{${part.text}}`)).join("");
  const figures = values.map(({ name, expression }) => `${name} = ${oneLine(expression.text)}`);
  return [
    present.length > 0 && `An alert has ${inWords(present, "and")}.`,
    text && `Its message is "${oneLine(text)}".`,
    figures.length > 0 && `It carries ${inWords(figures, "and")}.`,
  ].filter((sentence) => typeof sentence === "string");
}

function describeStep(step: Step, key: Key): string {
  const scope = describeScope(step, key);
  const where = scope + (step.condition ? ` where ${wordsOf(step.condition)}` : scope ? "" : " of any kind");
  return step.max === 1 ? `an event${where}` : `${countInWords(step)} events${REPEAT[step.repeat]}${where}`;
}

function describeGuard(guard: Guard, hasNext: boolean, key: Key): string {
  const { edge, condition } = guard;
  const scope = describeScope(guard, key);
  if (edge === "NOT_NEXT")
    return condition
      ? `the very next event is not one${scope} where ${wordsOf(condition)}`
      : `no next event${scope} may come`;
  return `${hasNext ? "before the next step" : "until the time is up"}, no event${scope} ${condition ? `where ${wordsOf(condition)}` : "at all"}`;
}

function notesOn(link: Step | Group, isFirst: boolean): string[] {
  const notes: string[] = [];
  if (!isFirst && link.edge === "SKIP_TILL_ANY") notes.push("every one that fits is tried, not just the first");
  if (link.gap !== undefined && link.max > 1)
    notes.push(`each under ${durationInWords(link.gap)} after the one before`);
  if (link.kind === "step" && link.greedy && link.min < link.max) notes.push("as many as there are");
  if (link.until) notes.push(`stopping at an event where ${wordsOf(link.until)}`);
  return notes;
}

function countInWords({ min, max }: Step | Group): string {
  if (min === max) return `exactly ${formatCount(min)}`;
  return `${formatCount(min)} ${max === Infinity ? "or more" : `to ${formatCount(max)}`}`;
}

function wordsOf(condition: Condition): string {
  return oneLine(condition.inWords?.() ?? condition.text);
}

function oneLine(text: string): string {
  return shorten(text, LONGEST_CONDITION).replace(/\s*\n\s*/g, " ");
}

function describeWindow(window: Rule["window"]): string {
  if (!window) return "There is no window.";
  const size = durationInWords(window.size);
  return window.type === "FIRST_AND_LAST"
    ? `The time is up ${size} after the first event.`
    : `Each step must come under ${size} after the event before it.`;
}

function describeSkip(skip: Skip): string {
  switch (skip.type) {
    case "NO_SKIP":
      return "Every match is reported, even if it shares events with another.";
    case "SKIP_TO_NEXT":
      return "No two matches start with the same event.";
    case "SKIP_PAST_LAST_EVENT":
      return "After a match, the search starts again past its last event.";
    default:
      return `After a match, the search starts again at the ${skip.type === "SKIP_TO_FIRST" ? "first" : "last"} event of its step ${skip.step}.`;
  }
}

function describeOptions({
  timeouts,
  release,
  suppress,
  shadow,
  destination,
  onUpdate,
  keep,
  maxRuns,
  warmUp,
}: RuleOptions): string[] {
  return [
    release === "immediate" && "A match is sent at once, without waiting for runs that started earlier.",
    timeouts === true && "Partial matches that time out are reported too.",
    timeouts === "furthest" && "Of the partial matches that time out, those that got furthest are reported.",
    timeouts === false && "Partial matches that time out are not reported.",
    suppress !== undefined && `After an alert, the same key gets no other for ${durationInWords(suppress)}.`,
    warmUp !== undefined && `Alerts are held back until the aggregates have ${durationInWords(warmUp)} of history.`,
    shadow && "This version is a shadow: its alerts go only to the shadow destination.",
    !shadow && destination !== undefined && `Alerts go to ${destination}.`,
    onUpdate === "drain" && "When this version takes over, the runs of the one before may finish.",
    keep && `Events keep only ${inWords([...keep.map(formatFieldPath), "the fields that conditions read"], "and")}.`,
    maxRuns !== DEFAULT_OPTIONS.maxRuns && `A key has at most ${formatCount(maxRuns)} runs.`,
  ].filter((sentence) => typeof sentence === "string");
}
