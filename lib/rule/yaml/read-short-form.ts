/**
 * Reads the short form, which has `when` or `steps` where the vendor's form has `nodes`. Both forms are read into the
 * same `Draft`, so everything after reading is shared, and a translation is reading one form and writing the other:
 * `canonicalPattern` writes the vendor's, and `shortPattern` this one. Unlike the vendor's form, which other programs
 * export with fields of their own, this one is written by people, so an unknown or empty field is an error.
 */
import { isRecord, type Place } from "../json/place";
import { readAggregates } from "../json/read-aggregates";
import { readAlert } from "../json/read-alert";
import type { Notation } from "../json/read-condition";
import { ONCE } from "../json/read-count";
import { readAnyOrder, UNREADABLE } from "../json/read-graph";
import { OPTION_NAMES, readOptionFields } from "../json/read-options";
import { readTime } from "../json/read-time";
import type { Draft, DraftChain, DraftWindow } from "../model/draft";
import { LIMITS } from "../model/limits";
import type { Skip } from "../model/rule";
import { shortNotation } from "./short-condition";
import { readPlainStep, readSteps, WHEN_STEP } from "./short-steps";

export const SKIP_WORDS = {
  SKIP_PAST_LAST_EVENT: "skipPastLastEvent",
  NO_SKIP: "noSkip",
  SKIP_TO_NEXT: "skipToNext",
  SKIP_TO_FIRST: "skipToFirst",
  SKIP_TO_LAST: "skipToLast",
} as const;

const CONTENTS = ["when", "steps", "anyOrder"] as const;
const FIELDS = [
  ...CONTENTS,
  ...["description", "by", "from", "within", "betweenSteps", "aggregates", "alert", "afterMatch", "language"],
  ...OPTION_NAMES.filter((name) => name !== "keyBy"),
  ...["atLeast", "name", "$schema"],
];
/** The vendor's form has none of these on its root. */
const TELLING_FIELDS = [...CONTENTS, "by", "within", "where", "step", "suppress", "language"];
const IN_A_ROW = "it is a column of the rule table: write the columns at the top, and the rule under pattern";
const UNDER_ALERT = "it belongs under alert";
const ADVICE = {
  ...{
    id: `a rule is named after its file; otherwise ${IN_A_ROW}`,
    version: IN_A_ROW,
    tenant: IN_A_ROW,
    enabled: IN_A_ROW,
  },
  ...{ severity: UNDER_ALERT, message: UNDER_ALERT, owner: UNDER_ALERT, tags: UNDER_ALERT },
  ...{
    key: "did you mean by?",
    keyBy: "did you mean by?",
    window: "did you mean within?",
    where: "did you mean when?",
  },
  options: "in the short form, the options stand at the top",
  times: "times belongs to a step: write steps, with - name: { where: …, times: 3 }",
};

export function isShortForm(pattern: unknown, isYaml = false): boolean {
  if (!isRecord(pattern) || "nodes" in pattern) return false;
  return (isYaml && !("edges" in pattern)) || TELLING_FIELDS.some((field) => field in pattern);
}

export function readShortForm(root: Place): Draft {
  root.reading.form = "short";
  root.hasOnly(FIELDS, ADVICE);
  root.refuseEmptyFields(FIELDS.filter((field) => field !== "description"));
  root.find("description")?.text();
  const notation = shortNotation(
    root.find("language")?.oneOf(["groovy", "aviator"]) === "aviator" ? "AVIATOR" : "GROOVY",
  );
  const skipPlace = root.find("afterMatch");
  return {
    place: root,
    chain: readChain(root, notation),
    window: readWindow(root),
    skip: (skipPlace && readSkip(skipPlace)) ?? { type: "SKIP_PAST_LAST_EVENT" },
    skipPlace,
    options: readOptionFields(root, notation),
    from: root.find("from")?.name(),
    aggregates: readAggregates(root.find("aggregates"), notation),
    alert: readAlert(root.find("alert"), notation),
  };
}

function readChain(root: Place, notation: Notation): DraftChain {
  const [content, second] = CONTENTS.filter((field) => root.find(field));
  if (second) root.at(second).error(`a rule has either ${content} or ${second}, but not both`);
  if (content !== "anyOrder") root.find("atLeast")?.error("atLeast belongs beside anyOrder");
  if (!content) {
    if (root.reading.errors === 0) root.error("a rule needs when, for one event, or steps, for a sequence");
    return UNREADABLE;
  }
  const place = root.at(content);
  if (content === "when") return { nodes: [readPlainStep(WHEN_STEP, place, notation)], isBroken: false };
  const chain = readSteps(place, notation, 0);
  if (content === "steps") return chain;
  const anyOrder = readAnyOrder(root, chain);
  return {
    nodes: [{ place, name: content, edge: "SKIP_TILL_NEXT", count: ONCE, group: chain, anyOrder }],
    isBroken: false,
  };
}

/** A faulty window still counts as a window, so that its absence is not reported too. */
function readWindow(root: Place): DraftWindow | undefined {
  const [whole, between] = [root.find("within"), root.find("betweenSteps")];
  if (whole) between?.error("a rule has either within or betweenSteps, but not both");
  const place = whole ?? between;
  return (
    place && { place, type: whole ? "FIRST_AND_LAST" : "PREVIOUS_AND_CURRENT", size: readTime(place) ?? LIMITS.time }
  );
}

function readSkip(place: Place): Skip | undefined {
  if (isRecord(place.value)) {
    place.hasOnly([SKIP_WORDS.SKIP_TO_FIRST, SKIP_WORDS.SKIP_TO_LAST]);
    const [type, other] = (["SKIP_TO_FIRST", "SKIP_TO_LAST"] as const).filter((name) => place.find(SKIP_WORDS[name]));
    if (!type || other) return place.error("give either skipToFirst or skipToLast, with the name of a step");
    const step = place.at(SKIP_WORDS[type]).text();
    return step === undefined ? undefined : { type, step };
  }
  const types = ["SKIP_PAST_LAST_EVENT", "NO_SKIP", "SKIP_TO_NEXT"] as const;
  const type = types.find((name) => name === place.value || SKIP_WORDS[name] === place.value);
  return type
    ? { type }
    : place.expected("skipPastLastEvent, noSkip, skipToNext, { skipToFirst: step } or { skipToLast: step }");
}
