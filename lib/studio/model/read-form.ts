import { durationInWords } from "../../core/duration";
import { isRecord, Place, Reading } from "../../rule/json/place";
import { readTime } from "../../rule/json/read-time";
import type { Draft, DraftAggregate, DraftNode, LanguageName } from "../../rule/model/draft";
import { type ConditionForm, emptyCondition, expressionIn, readConditionForm } from "./condition";
import { isShort, type Json, jsonOf } from "./document";
import { type AggregateForm, type CountForm, type NamedForm, onceOnly, type RuleForm, type StepForm } from "./form";

/** The field of a short step that holds its condition. */
export const CONDITION_FIELDS = ["where", "without", "notNext"];

/** `draft` is that of `source`, and has no obstacle. A value that the reader refused is shown as it was written. */
export function readForm(draft: Draft, source: string): RuleForm {
  const root = jsonOf(draft);
  const language = languageOf(draft);
  let lastId = 0;
  const named = (name: string): NamedForm => ({ id: ++lastId, name, knownAs: name });
  const stepOf = (node: DraftNode): StepForm => ({
    ...named(node.name),
    ...readStep(node, draft),
    steps: node.group?.nodes.map(stepOf) ?? [],
  });
  const steps = draft.chain.nodes.map(stepOf);
  const aggregates = draft.aggregates.map((each) => ({ ...named(each.name), ...readAggregate(each, language) }));
  const values = Object.entries(recordOf(recordOf(root.alert).values)).map(([name, value]) => ({
    ...named(name),
    value: expressionIn(value, language)?.expression ?? "",
  }));
  const having = readConditionForm(optionsOf(draft).having, language);
  if (having.mode === "rows" && having.rows.length === 0) having.mode = "expression";
  return { source, language, lastId, steps, aggregates, values, having, settings: readSettings(draft) };
}

/** The language of bare text in the rule, or in one of its parts that may name its own. */
export function languageOf(draft: Draft, part?: unknown): LanguageName {
  const named = recordOf(part).language ?? (isShort(draft) ? (jsonOf(draft).language ?? "groovy") : "aviator");
  return String(named).toUpperCase() === "AVIATOR" ? "AVIATOR" : "GROOVY";
}

export function recordOf(value: unknown): Json {
  return isRecord(value) ? value : {};
}

/** A short step's fields, also where it is written as only a condition. */
export function shortFieldsOf({ place }: DraftNode): Json {
  return isRecord(place.value) && place.path !== "$.when" ? place.value : { where: place.value };
}

function optionsOf(draft: Draft): Json {
  return isShort(draft) ? jsonOf(draft) : recordOf(jsonOf(draft).options);
}

function readSettings(draft: Draft): RuleForm["settings"] {
  const { window, skip, options } = draft;
  const [root, written, alert] = [jsonOf(draft), optionsOf(draft), recordOf(jsonOf(draft).alert)];
  const time = isShort(draft) ? window?.place.value : (window?.place.find("time") ?? window?.place)?.value;
  return {
    description: textOf(root.description),
    within: timeText(time),
    windowType: window?.type ?? "FIRST_AND_LAST",
    by: textOf(root.by ?? root.keyBy ?? written.keyBy),
    from: textOf(root.from ?? written.from),
    skip: skip.type,
    skipStep: "step" in skip ? skip.step : "",
    suppress: timeText(written.suppress),
    warmUp: timeText(written.warmUp),
    timeouts: textOf(options.timeouts),
    destination: textOf(written.destination),
    release: options.release === "immediate" ? options.release : "",
    onUpdate: options.onUpdate === "drain" ? options.onUpdate : "",
    severity: draft.alert?.severity ?? "",
    owner: textOf(alert.owner),
    tags: textOf(alert.tags),
    message: textOf(alert.message),
  };
}

function readStep(node: DraftNode, draft: Draft): Omit<StepForm, keyof NamedForm | "steps"> {
  const language = languageOf(draft);
  const json = isShort(draft) ? shortFieldsOf(node) : jsonOf(node);
  const written = isShort(draft) ? json[CONDITION_FIELDS.find((name) => name in json) ?? "where"] : json.condition;
  const isAny = isShort(draft) ? written === undefined || written === true : written == null;
  const condition: ConditionForm =
    node.group || isAny ? { ...emptyCondition(language), mode: "any" } : readConditionForm(written, language);
  // A root whose steps come in any order is read as a group, but its source and key are the rule's.
  const isRoot = json === jsonOf(draft);
  return {
    kind: node.anyOrder ? "anyOrder" : node.group ? "sequence" : "step",
    edge: node.edge,
    condition,
    count: readCount(node, json, draft),
    atLeast: textOf(node.place.path === "$.anyOrder" ? jsonOf(draft).atLeast : json.atLeast),
    from: isRoot ? "" : textOf(json.from),
    by: isRoot ? "" : textOf(json.by ?? json.keyBy),
  };
}

function readCount({ count }: DraftNode, json: Json, draft: Draft): CountForm {
  const { min, max, optional, greedy, repeat } = count;
  const language = languageOf(draft);
  const quantifier = recordOf(json.quantifier);
  const gap = timeText(isShort(draft) ? json.gap : recordOf(quantifier.times).windowTime);
  const until = isShort(draft) ? json.until : quantifier.untilCondition;
  const isUnread = isShort(draft) && max === 1 && json.times != null && !/^(0\s*-\s*)?1$/.test(String(json.times));
  const hasLimits = count.counted && (gap !== "" || until != null || repeat !== "SKIP_TILL_NEXT");
  if (max === 1 && !hasLimits && !isUnread) return { ...onceOnly(language), optional };
  const often = max === Infinity ? "more" : min < max ? "between" : "exactly";
  return {
    ...{ often, optional, greedy, repeat, gap },
    min: textOf(isUnread ? json.times : min),
    max: often === "between" ? String(max) : "",
    until: readConditionForm(until, language),
  };
}

function readAggregate(aggregate: DraftAggregate, outer: LanguageName): Omit<AggregateForm, keyof NamedForm> {
  const json = recordOf(aggregate.place.value);
  const language = /^(aviator|groovy)$/i.test(String(json.language))
    ? (String(json.language).toUpperCase() as LanguageName)
    : outer;
  const value = expressionIn(json[aggregate.function], language)?.expression ?? "";
  return {
    function: aggregate.function,
    value: value === "*" ? "" : value,
    window: timeText(json.window),
    where: readConditionForm(json.where, language),
    excludeCurrent: aggregate.excludeCurrent === true,
    maxValues: textOf(json.maxValues),
    from: textOf(json.from),
    by: textOf(json.by ?? json.keyBy),
  };
}

function timeText(value: unknown): string {
  const time = value == null ? undefined : readTime(new Place(value, new Reading()));
  return time === undefined ? textOf(value) : durationInWords(time);
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(", ");
  return isRecord(value) ? JSON.stringify(value) : String(value ?? "");
}
