// While a name is typed, expressions keep the old one. Otherwise an aggregate on its way from `spent` to `amountSpent`
// would pass through `amount`, and take every mention of that field along.
import { HISTORY_FUNCTIONS } from "../../expression/functions/history";
import { textIn, walk } from "../../expression/syntax/tree";
import { aggregateNameFault } from "../../rule/json/read-aggregates";
import type { LanguageName } from "../../rule/model/draft";
import { quote, treeOf } from "./clauses";
import type { ConditionForm } from "./condition";
import { allSteps, copyOf, type NamedForm, type RuleForm } from "./form";

/** From old names to new ones. */
type Renames = ReadonlyMap<string, string>;

const TEXT = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/.source;
/** Text is matched too, so that what only looks like a call inside it is passed over. */
const CALL_OR_TEXT = new RegExp(`(\\b(?:${HISTORY_FUNCTIONS.join("|")})\\s*\\(\\s*)(${TEXT})|${TEXT}`, "g");
/** For an expression that is half written. A word after a dot is matched with the dot, so it equals no name. */
const WORD_OR_TEXT = new RegExp(`${TEXT}|\\.?[\\p{L}\\p{N}_]+`, "gu");
/** A message's `{…}`, which may hold text and closures. `{{` is a brace itself. */
const PLACEHOLDER = new RegExp(`\\{\\{|\\{((?:${TEXT}|[^{}'"]|\\{[^{}]*\\})*)\\}`, "g");

/** Why a step, an aggregate or an alert's value cannot have the name that is typed for it, if it cannot. */
export function nameFault(form: RuleForm, named: NamedForm): string | undefined {
  const name = named.name.trim();
  if (named.name === named.knownAs || name === named.knownAs) return undefined;
  if (name === "") return "It needs a name.";
  const steps: NamedForm[] = allSteps(form.steps);
  const isStep = steps.includes(named);
  const rivals = isStep ? steps : [...form.aggregates, ...form.values];
  if (rivals.some((other) => other !== named && [other.name.trim(), other.knownAs].includes(name)))
    return isStep ? "Another step has this name." : "An aggregate or a value of the alert has this name.";
  const fault = form.aggregates.some((each) => each === named) ? aggregateNameFault(name) : undefined;
  return fault && `${fault}.`;
}

/** A copy in which each new name that has no fault is the one that the rule's expressions and settings use. */
export function withNamesSettled(typed: RuleForm): RuleForm {
  const form = copyOf(typed);
  const steps = allSteps(form.steps);
  const changed: NamedForm[] = [...steps, ...form.aggregates, ...form.values].filter(
    (named) => named.name !== named.knownAs && !nameFault(form, named),
  );
  if (changed.length === 0) return form;
  const renamesOf = (all: readonly NamedForm[]): Renames =>
    new Map(all.filter((named) => changed.includes(named)).map(({ knownAs, name }) => [knownAs, name.trim()]));
  const [ofSteps, ofAggregates] = [renamesOf(steps.filter(({ kind }) => kind === "step")), renamesOf(form.aggregates)];
  for (const named of changed) named.name = named.knownAs = named.name.trim();

  const inText = (text: string, language: LanguageName): string =>
    renameAggregates(renameSteps(text, language, ofSteps), language, ofAggregates);
  const inCondition = (condition: ConditionForm): void => {
    condition.expression = inText(condition.expression, condition.language);
    for (const row of condition.rows.flat())
      row.field = row.field.replace(/^[^.]+/, (head) => ofAggregates.get(head.trim()) ?? head);
    condition.parts.forEach(inCondition);
  };
  [form.having, ...steps.flatMap(({ condition, count }) => [condition, count.until])].forEach(inCondition);
  for (const each of form.values) each.value = inText(each.value, form.language);
  const { settings } = form;
  settings.skipStep = ofSteps.get(settings.skipStep) ?? settings.skipStep;
  settings.message = settings.message.replace(PLACEHOLDER, (found, expression?: string) =>
    expression === undefined ? found : `{${inText(expression, form.language)}}`,
  );
  return form;
}

/** Whether a condition or the alert names the aggregate. Without the aggregate, they would read a field instead. */
export function isInUse(form: RuleForm, aggregate: NamedForm): boolean {
  const probe = copyOf(form);
  const mark = `${aggregate.knownAs}_in_use_`;
  probe.aggregates.find(({ id }) => id === aggregate.id)!.name = mark;
  return JSON.stringify({ ...withNamesSettled(probe), aggregates: [] }).includes(mark);
}

/** It works on the text, so that it also reaches into an expression that is half written. */
function renameSteps(expression: string, language: LanguageName, renames: Renames): string {
  return expression.replace(CALL_OR_TEXT, (found, head?: string, literal?: string) => {
    const tree = head && treeOf(literal!, language);
    const name = tree && renames.get(textIn(tree) ?? "");
    return name ? head + quote(name, language) : found;
  });
}

function renameAggregates(expression: string, language: LanguageName, renames: Renames): string {
  if (renames.size === 0) return expression;
  // The alert may name a language of its own, and the form does not know it.
  const tree = treeOf(expression, language) ?? treeOf(expression, language === "GROOVY" ? "AVIATOR" : "GROOVY");
  if (!tree) return expression.replace(WORD_OR_TEXT, (found) => renames.get(found) ?? found);
  const uses = new Map<number, string>();
  walk(tree, (node) => {
    if (node.kind === "field" && renames.has(node.name)) uses.set(expression.indexOf(node.name, node.start), node.name);
  });
  return [...uses]
    .sort(([a], [b]) => b - a)
    .reduce((text, [at, name]) => text.slice(0, at) + renames.get(name) + text.slice(at + name.length), expression);
}
