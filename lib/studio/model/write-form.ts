import { isDeepStrictEqual } from "node:util";
import type { Draft } from "../../rule/model/draft";
import { SKIP_WORDS } from "../../rule/yaml/read-short-form";
import { expressionIn, isSameCondition, type Spelling, writeExpression } from "./condition";
import { editObjectIn, editPattern, isShort, type Json, jsonOf, objectIn, refill, setField } from "./document";
import { numberLiteral, readItems } from "./entries";
import type { AggregateForm, RuleForm, FormSettingName } from "./form";
import { languageOf, readForm, recordOf } from "./read-form";
import { withNamesSettled } from "./rename";
import { keyValue, setKey, setOptionalCondition, timeValue, wholeNumberValue } from "./write-entries";
import { writeSteps } from "./write-steps";

type FormSettings = RuleForm["settings"];

/** Where a new field goes among those of the short form. */
const SHORT_ORDER = [
  ...["$schema", "name", "description", "language", "by", "from", "within", "betweenSteps", "aggregates"],
  ...["when", "steps", "anyOrder", "atLeast", "having", "afterMatch", "suppress", "warmUp"],
  ...["timeouts", "release", "destination", "onUpdate", "alert"],
];
const SKIP_SPELLINGS = ["afterMatchStrategy", "afterMatchSkipStrategy"];

/** The form's source, with the changes that the form holds. */
export function writeForm(typed: RuleForm): string {
  const form = withNamesSettled(typed);
  return editPattern(form.source, (draft) => {
    const root = jsonOf(draft);
    const before = readForm(draft, form.source);
    const fields = Object.keys(root);
    if (!isDeepStrictEqual(form.steps, before.steps)) writeSteps(form.steps, before.steps, draft);
    if (!isDeepStrictEqual(form.aggregates, before.aggregates)) writeAggregates(form, before, draft);
    const isChanged = (...names: FormSettingName[]): boolean =>
      names.some((name) => form.settings[name] !== before.settings[name]);
    writeSettings(form.settings, isChanged, draft);
    if (!isSameCondition(form.having, before.having))
      editOptions(draft, (options) => setOptionalCondition(options, "having", form.having, spellingOf(draft)));
    editObjectIn(root, "alert", (alert) => {
      for (const name of ["severity", "owner", "tags", "message"] as const) {
        const text = form.settings[name];
        const value = name === "tags" ? readItems(text) : name === "message" ? text : text.trim();
        if (isChanged(name)) setField(alert, name, text.trim() === "" ? undefined : value);
      }
      if (!isDeepStrictEqual(form.values, before.values))
        writeAlertValues(form, before, alert, spellingOf(draft, alert));
    });
    if (isShort(draft)) placeNewFields(root, fields);
  });
}

/** The vendor's `options` goes with its last option, so that a rule that needs none stays one that Flink reads. */
export function editOptions(draft: Draft, change: (options: Json) => void): void {
  if (isShort(draft)) change(jsonOf(draft));
  else editObjectIn(jsonOf(draft), "options", change);
}

export function setVendorWindow(root: Json, type: string, time: unknown): void {
  if (time === undefined) return setField(root, "window", undefined);
  const window = objectIn(root, "window");
  for (const name of ["size", "unit"]) setField(window, name, undefined);
  Object.assign(window, { type, time });
}

export function setVendorSkip(root: Json, type: string, step: string | undefined): void {
  const written = SKIP_SPELLINGS.filter((name) => root[name] != null);
  for (const name of written.length > 0 ? written : [SKIP_SPELLINGS[0]]) {
    objectIn(root, name).type = type;
    setField(objectIn(root, name), "patternName", step);
  }
}

function spellingOf(draft: Draft, part?: unknown): Spelling {
  return { isShort: isShort(draft), language: languageOf(draft, part) };
}

function writeSettings(
  settings: FormSettings,
  isChanged: (...names: FormSettingName[]) => boolean,
  draft: Draft,
): void {
  const [root, short] = [jsonOf(draft), isShort(draft)];
  const textOf = (name: FormSettingName): string | undefined => settings[name].trim() || undefined;
  if (isChanged("description")) setField(root, "description", textOf("description"));
  if (isChanged("within", "windowType")) {
    const time = timeValue(settings.within, short);
    const isWhole = settings.windowType === "FIRST_AND_LAST";
    if (short) {
      delete root[isWhole ? "betweenSteps" : "within"];
      setField(root, isWhole ? "within" : "betweenSteps", time);
    } else setVendorWindow(root, settings.windowType, time);
  }
  if (isChanged("skip", "skipStep")) {
    const type = settings.skip as keyof typeof SKIP_WORDS;
    const step = type === "SKIP_TO_FIRST" || type === "SKIP_TO_LAST" ? settings.skipStep : undefined;
    const word = type === "SKIP_PAST_LAST_EVENT" ? undefined : SKIP_WORDS[type];
    if (short) setField(root, "afterMatch", step === undefined ? word : { [SKIP_WORDS[type]]: step });
    else setVendorSkip(root, type, step);
  }
  editOptions(draft, (options) => {
    // The vendor's form may have the source and the key on the root, under options, or in both places.
    if (isChanged("from")) {
      setField(options, "from", undefined);
      setField(root, "from", textOf("from"));
    }
    if (isChanged("by")) {
      if (!short) for (const name of ["by", "keyBy"]) setField(root, name, undefined);
      setField(options, short ? "by" : "keyBy", keyValue(settings.by, short));
    }
    for (const name of ["suppress", "warmUp"] as const)
      if (isChanged(name)) setField(options, name, timeValue(settings[name], short));
    for (const name of ["timeouts", "destination", "release", "onUpdate"] as const) {
      const isTruth = name === "timeouts" && /true|false/.test(settings[name]);
      if (isChanged(name)) setField(options, name, isTruth ? settings[name] === "true" : textOf(name));
    }
  });
}

function writeAggregates(form: RuleForm, before: RuleForm, draft: Draft): void {
  editObjectIn(jsonOf(draft), "aggregates", (all) => {
    const entries = form.aggregates.map((aggregate) => {
      const old = before.aggregates.find(({ id }) => id === aggregate.id);
      const json = recordOf(old && all[old.name]);
      writeAggregate(aggregate, old, json, spellingOf(draft, json));
      return [aggregate.knownAs, json] as const;
    });
    refill(all, entries);
  });
}

function writeAggregate(form: AggregateForm, old: AggregateForm | undefined, json: Json, spelling: Spelling): void {
  const isChanged = (name: keyof AggregateForm): boolean => form[name] !== old?.[name];
  if (isChanged("function") || isChanged("value")) {
    const text = form.value.trim() || (form.function === "count" ? "*" : "");
    const value = valueOf(text, text === "*" ? undefined : old && json[old.function], spelling);
    refill(json, [[form.function, value], ...Object.entries(json).filter(([name]) => name !== old?.function)]);
  }
  if (isChanged("from")) setField(json, "from", form.from.trim() || undefined);
  if (isChanged("by")) setKey(json, form.by, spelling.isShort);
  if (!isSameCondition(form.where, old?.where)) setOptionalCondition(json, "where", form.where, spelling);
  if (isChanged("window")) setField(json, "window", timeValue(form.window, spelling.isShort));
  if (isChanged("excludeCurrent")) setField(json, "excludeCurrent", form.excludeCurrent || undefined);
  const remembersValues = form.function === "countDistinct" || form.function === "seenBefore";
  if (isChanged("maxValues") || isChanged("function"))
    setField(json, "maxValues", remembersValues ? wholeNumberValue(form.maxValues) : undefined);
}

function writeAlertValues(form: RuleForm, before: RuleForm, alert: Json, spelling: Spelling): void {
  editObjectIn(alert, "values", (all) => {
    const entries = form.values.map(({ id, knownAs, value }) => {
      const old = before.values.find((each) => each.id === id);
      const [written, text, number] = [old && all[old.name], value.trim(), numberLiteral(value)];
      if (value === old?.value) return [knownAs, written] as const;
      const constant =
        number !== undefined ? Number(number) : /^(true|false)$/.test(text) ? text === "true" : undefined;
      return [knownAs, constant ?? valueOf(text, written, spelling)] as const;
    });
    refill(all, entries);
  });
}

/** An expression that gives a value is bare text in both forms, unless the old one named its language. */
function valueOf(text: string, old: unknown, spelling: Spelling): unknown {
  const language = old != null && typeof old === "object" ? expressionIn(old, spelling.language)?.language : undefined;
  return language ? writeExpression(text, language, old, spelling) : text;
}

/** Moves each field that is not among `known` before the first one that usually comes after it. */
function placeNewFields(root: Json, known: readonly string[]): void {
  const entries = Object.entries(root).filter(([name]) => known.includes(name));
  for (const entry of Object.entries(root).filter(([name]) => !known.includes(name))) {
    const at = entries.findIndex(([name]) => SHORT_ORDER.indexOf(name) > SHORT_ORDER.indexOf(entry[0]));
    entries.splice(at < 0 ? entries.length : at, 0, entry);
  }
  refill(root, entries);
}
