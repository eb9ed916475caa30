import { formatFieldPath } from "../../core/field-path";
import { DEFAULT_OPTIONS } from "../compile/compile-pattern";
import { durationInWords } from "../../core/duration";
import { formatCount } from "../model/limits";
import { inWords } from "../json/place";
import type { Condition, Group, Guard, Link, Mode, Rule, RuleOptions, Skip, Step } from "../model/rule";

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

/** The rule in plain words: a numbered line for each step, then a sentence for each thing that holds for the whole. */
export function describeRule({ chain, window, skip, options }: Rule): string {
  const fields = options.keyBy?.map(formatFieldPath);
  const scope = !fields
    ? "For each key"
    : fields.length === 0
      ? "Over all events"
      : `For each ${inWords(fields, "and")}`;
  return [
    `${scope}, look for:`,
    ...describeChain(chain, "  ", "", false),
    ...(options.having ? [`It is a match only if ${wordsOf(options.having)}.`] : []),
    describeWindow(window),
    describeSkip(skip),
    ...describeOptions(options),
  ].join("\n");
}

function describeChain(chain: readonly Link[], indent: string, prefix: string, isFollowed: boolean): string[] {
  return chain.flatMap((link, index) => {
    const number = `${prefix}${index + 1}.`;
    const hasNext = isFollowed || chain.slice(index + 1).some(({ kind }) => kind !== "guard");
    if (link.kind === "guard") return [`${indent}${number} ${link.name}: ${describeGuard(link, hasNext)}`];

    const lead = (index > 0 ? ARRIVAL[link.edge] : "") + (link.optional ? "optionally, " : "");
    const notes = notesOn(link, index === 0)
      .map((note) => `; ${note}`)
      .join("");
    if (link.kind === "step") return [`${indent}${number} ${link.name}: ${lead}${describeStep(link)}${notes}`];
    const count = link.max === 1 ? "" : ` ${countInWords(link)} times${REPEAT[link.repeat].replace(/,$/, "")}`;
    return [
      `${indent}${number} ${lead}these steps${count}${notes}:`,
      ...describeChain(link.chain, `${indent}   `, number, hasNext),
    ];
  });
}

function describeStep(step: Step): string {
  const where = step.condition ? ` where ${wordsOf(step.condition)}` : " of any kind";
  return step.max === 1 ? `an event${where}` : `${countInWords(step)} events${REPEAT[step.repeat]}${where}`;
}

function describeGuard({ edge, condition }: Guard, hasNext: boolean): string {
  if (edge === "NOT_NEXT")
    return condition ? `the very next event is not one where ${wordsOf(condition)}` : "no next event may come";
  return `${hasNext ? "before the next step" : "until the time is up"}, no event ${condition ? `where ${wordsOf(condition)}` : "at all"}`;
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
  return (condition.inWords?.() ?? condition.text).replace(/\s*\n\s*/g, " ");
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
}: RuleOptions): string[] {
  return [
    release === "immediate" && "A match is sent at once, without waiting for runs that started earlier.",
    timeouts === true && "Partial matches that time out are reported too.",
    timeouts === "furthest" && "Of the partial matches that time out, those that got furthest are reported.",
    timeouts === false && "Partial matches that time out are not reported.",
    suppress !== undefined && `After an alert, the same key gets no other for ${durationInWords(suppress)}.`,
    shadow && "This version is a shadow: its alerts go only to the shadow destination.",
    !shadow && destination !== undefined && `Alerts go to ${destination}.`,
    onUpdate === "drain" && "When this version takes over, the runs of the one before may finish.",
    keep && `Events keep only ${inWords([...keep.map(formatFieldPath), "the fields that conditions read"], "and")}.`,
    maxRuns !== DEFAULT_OPTIONS.maxRuns && `A key has at most ${formatCount(maxRuns)} runs.`,
  ].filter((sentence) => typeof sentence === "string");
}
