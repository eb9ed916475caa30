import { isRecord, type Place } from "../json/place";
import type { Notation } from "../json/read-condition";
import { ONCE } from "../json/read-count";
import { admitNodes, readAnyOrder, UNREADABLE } from "../json/read-graph";
import { readEventScope } from "../json/read-options";
import { readTime } from "../json/read-time";
import type { Count, DraftChain, DraftCondition, DraftNode } from "../model/draft";
import { formatCount, LIMITS } from "../model/limits";
import type { EdgeType, Mode } from "../model/rule";

/** The values of `follows` and `repeats`. */
export const MODE_WORDS = { STRICT: "immediately", SKIP_TILL_NEXT: "later", SKIP_TILL_ANY: "any" } as const;
/** The name of the one step of a rule that has `when`. */
export const WHEN_STEP = "event";

/** A step has at most one of these. */
const CONTENTS = ["where", "without", "notNext", "steps", "anyOrder"] as const;
/** As a step's name, each of these needs the long spelling, since it usually means that the name was forgotten. */
export const RESERVED_STEP_NAMES: readonly string[] = CONTENTS;
const REPETITION = ["greedy", "until", "gap", "repeats"];
const FIELDS = [...CONTENTS, "times", "optional", ...REPETITION, "follows", "atLeast", "from", "by"];
const ADVICE = {
  when: "a step's condition is its where",
  condition: "a step's condition is its where",
  count: "did you mean times?",
  not: "did you mean without?",
  keyBy: "did you mean by?",
  within: "within belongs at the top of the rule, and gap limits the time between a step's repeats",
  window: "within belongs at the top of the rule, and gap limits the time between a step's repeats",
};

/** Reads the `steps` or `anyOrder` of the rule or of a group. */
export function readSteps(list: Place, notation: Notation, depth: number): DraftChain {
  if (isRecord(list.value))
    return list.error("the steps are a list: start each with a dash, as in - name: condition") ?? UNREADABLE;
  const items = admitNodes(list, list, depth);
  if (!items) return UNREADABLE;
  const nodes = items.flatMap((item) => readItem(item, notation, depth) ?? []);
  const names = new Set<string>();
  for (const { name, place } of nodes) {
    if (names.has(name)) place.error(`two steps are named ${name}; a step's name must be unique in the whole rule`);
    names.add(name);
  }
  const isWhole = nodes.length === items.length;
  const [first] = nodes;
  if (isWhole && first.edge !== "SKIP_TILL_NEXT" && !list.path.endsWith(".anyOrder")) {
    first.place.error(
      first.edge.startsWith("NOT_")
        ? "an absence cannot come first, since it is measured from the step before it"
        : "the first step follows nothing; remove follows",
    );
  }
  return { nodes, isBroken: !isWhole };
}

function readItem(item: Place, notation: Notation, depth: number): DraftNode | undefined {
  const entries = isRecord(item.value) ? item.entries()! : [];
  if (entries.length === 0) return item.expected("a step, written as name: condition");
  const [[name, place], stray] = entries;
  if (!isRecord(place.value) && (stray ? FIELDS : RESERVED_STEP_NAMES).includes(name))
    return item.error(`a step starts with its name, as in - myStep: { ${name}: … }`);
  if (stray) {
    return stray[1].error(
      FIELDS.includes(stray[0])
        ? `${stray[0]} is not inside the step ${name}; write ${name}: { where: …, ${stray[0]}: … }, or indent it further`
        : `each step needs a dash of its own, and ${stray[0]} has none`,
    );
  }
  if (name.trim() === "") return item.error("a step needs a name");
  place.nodeName = name;
  if (place.isAbsent) return place.error("the step has no condition; write true to take any event");
  return isRecord(place.value) ? readStep(name, place, notation, depth) : readPlainStep(name, place, notation);
}

/** A step that is only a condition. */
export function readPlainStep(name: string, place: Place, notation: Notation): DraftNode {
  return { place, name, edge: "SKIP_TILL_NEXT", count: ONCE, condition: readStepCondition(place, notation) };
}

function readStepCondition(place: Place, { language, readCondition }: Notation): DraftCondition | undefined {
  return place.value === true ? undefined : readCondition(place, language);
}

function readStep(name: string, place: Place, notation: Notation, depth: number): DraftNode {
  place.hasOnly(FIELDS, ADVICE);
  place.refuseEmptyFields(FIELDS);
  const [content, second] = CONTENTS.filter((field) => place.find(field));
  if (second) place.at(second).error(`a step has either ${content} or ${second}, but not both`);
  if (content !== "anyOrder")
    place.find("atLeast")?.error("atLeast belongs beside anyOrder; to count one step's events, use times");
  const node = {
    place,
    name,
    edge: readEdge(place, content),
    count: readCount(place, notation),
    ...readEventScope(place),
  };
  if (content !== "steps" && content !== "anyOrder")
    return { ...node, condition: content && readStepCondition(place.at(content), notation) };

  if (node.count.greedy) place.at("greedy").error("a group cannot be greedy");
  const group = readSteps(place.at(content), notation, depth + 1);
  return { ...node, group, ...(content === "anyOrder" && { anyOrder: readAnyOrder(place, group) }) };
}

function readEdge(step: Place, content: string | undefined): EdgeType {
  if (content !== "without" && content !== "notNext") return readMode(step.find("follows"));
  step.find("follows")?.error(`a step with ${content} takes no event, so follows has no meaning`);
  return content === "without" ? "NOT_FOLLOW" : "NOT_NEXT";
}

/** The vendor's names are accepted too. */
function readMode(place: Place | undefined): Mode {
  if (typeof place?.value === "string" && Object.hasOwn(MODE_WORDS, place.value)) return place.value as Mode;
  const word = place?.oneOf(Object.values(MODE_WORDS));
  return (Object.keys(MODE_WORDS) as Mode[]).find((mode) => MODE_WORDS[mode] === word) ?? "SKIP_TILL_NEXT";
}

function readCount(step: Place, notation: Notation): Count {
  const optional = step.find("optional")?.boolean() ?? false;
  const times = step.find("times");
  if (!times) {
    for (const field of REPETITION)
      step.find(field)?.error(`${field} needs a step that repeats: add times, such as 1+`);
    return { ...ONCE, optional };
  }
  const [from, to] = readTimes(times) ?? [1, 1];
  const [gap, until] = [step.find("gap"), step.find("until")];
  return {
    min: from || 1,
    max: to,
    optional: optional || from === 0,
    greedy: step.find("greedy")?.boolean() ?? false,
    repeat: readMode(step.find("repeats")),
    gap: gap && readTime(gap),
    until: until && notation.readCondition(until, notation.language),
    counted: true,
  };
}

function readTimes(place: Place): [from: number, to: number] | undefined {
  const text = typeof place.value === "string" || typeof place.value === "number" ? String(place.value) : "";
  const [, least, orMore, most] = /^(\d+) *(?:(\+)|[-–] *(\d+))?$/.exec(text.trim()) ?? [];
  if (least === undefined) return place.expected("a count such as 3, 3+ or 2-5");
  const [from, to] = [Number(least), Number(most ?? least)];
  if (Math.max(from, to) > LIMITS.count) return place.expected(`at most ${formatCount(LIMITS.count)}`);
  if (orMore) return [from, Infinity];
  if (to === 0) return place.error("a step cannot happen 0 times; for an absence, write without");
  return to < from ? place.error(`the range goes down, from ${from} to ${to}`) : [from, to];
}
