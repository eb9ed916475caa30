/** Any word can be an event's field, so a word that was meant as something else is valid, and is silently unknown. */
import { formatFieldPath } from "../../core/field-path";
import { didYouMean } from "../../core/nearest";
import { callsHistory, readHistoryCall } from "../../expression/functions/history";
import { callsList } from "../../expression/functions/lists";
import { type Node, pathOf, textIn, walk } from "../../expression/syntax/tree";
import { excerptOf, type PlacedExpression } from "../compile/compile-condition";
import { type Draft, type ScopedPart, scopedPartsOf } from "../model/draft";
import { ALERTS_SOURCE } from "../model/rule";

/** What a step or an aggregate with `from: alerts` can read. `event` is the whole alert. */
const ALERT_FIELDS = [
  ...["id", "kind", "ruleId", "ruleVersion", "tenant", "key", "time", "events", "output", "error", "suppressed"],
  ...["severity", "owner", "tags", "message", "values", "_source", "event"],
];

interface Names {
  readonly draft: Draft;
  readonly steps: readonly ScopedPart[];
  /** The step or aggregate that holds the expression; none for `having` and `alert`. */
  readonly owner: ScopedPart | undefined;
  /** Whether the samples, or the way that the rule uses the name elsewhere, show that events have this field. */
  readonly isField: (name: string) => boolean;
}

export function warnOfMisreadNames(
  draft: Draft,
  expressions: readonly PlacedExpression[],
  samples: readonly object[],
): void {
  const parts = scopedPartsOf(draft);
  const steps = parts.filter(({ kind }) => kind === "step");
  const owners = expressions.map((expression) => parts.find(({ place }) => place.holds(expression.place)));
  // A step, an aggregate or a value is often named after a field that it reads.
  const fields = new Set(parts.flatMap(({ keyBy }) => keyBy?.map(([root]) => root) ?? []));
  expressions.forEach(({ place, compiled }, index) => {
    const value = draft.alert?.values.find(({ value }) => typeof value === "object" && value.place === place);
    const name = value?.name ?? owners[index]?.name;
    walk(compiled.tree, (node) => {
      if (node.kind === "field" && node.name === name) fields.add(name);
    });
  });
  const isField = (name: string): boolean => fields.has(name) || samples.some((event) => Object.hasOwn(event, name));
  expressions.forEach((expression, index) => {
    const names = { draft, steps, owner: owners[index], isField };
    warnOfUnseenSource(expression, names);
    walk(expression.compiled.tree, (node) => {
      const fault = node.kind === "call" ? faultOfCall(node, names) : faultOfField(node, expression, names);
      if (fault) expression.place.warn(fault, excerptOf(expression, node));
      return !fault;
    });
  });
}

/** An absence that waits for a source which the rule never reads would always match. */
function warnOfUnseenSource({ compiled, place }: PlacedExpression, { steps, owner }: Names): void {
  const wanted = compiled.equalities.find(({ path }) => path.join() === "_source")?.values;
  if (!wanted || owner?.from === undefined) return;
  const isUntil = /until/.test(place.path.slice(owner.place.path.length));
  if (!(isUntil ? steps : [owner]).some(({ from }) => from === undefined || wanted.some((name) => name === from)))
    place.warn(`this is never true, since from keeps out the events of ${wanted.join(" and ")}; change from`);
}

function faultOfCall(node: Node & { kind: "call" }, { draft, isField }: Names): string | undefined {
  const fixed = callsList(node) ? textIn(node.args[1]) : undefined;
  if (fixed !== undefined && /^[A-Za-z_][\w.]*$/.test(fixed))
    return `this looks up the word ${fixed} itself, whatever the event; for the field, leave out the quotes`;
  const [root] = (callsHistory(node) && readHistoryCall(node).path) || [];
  if (!draft.aggregates.some(({ name }) => name === root) || isField(root)) return undefined;
  return `${node.name} reads the field ${root} of that step's events; a run does not keep the values of aggregates`;
}

function faultOfField(node: Node, { part }: PlacedExpression, names: Names): string | undefined {
  const { draft, steps, owner, isField } = names;
  const [root, ...rest] = pathOf(node) ?? [];
  if (root === undefined) return undefined;
  const isOfAlerts = (owner ? [owner] : steps).every(({ from }) => from === ALERTS_SOURCE);
  if (isOfAlerts)
    return ALERT_FIELDS.includes(root) ? undefined : faultOfAlertField([root, ...rest], owner ?? steps[0]);

  const meansAlert = steps.some(({ from }) => from === ALERTS_SOURCE) || rest[0] === "score";
  if (part === "aggregate" && owner?.from === undefined && root === "values" && meansAlert && !isField(root))
    return "this reads the field values of ordinary events; to read alerts, give the rule or this aggregate from: alerts";

  const values = part === "alert" ? draft.alert!.values : [];
  const valueName = root === "values" && !isField(root) ? rest[0] : root;
  if (values.some(({ name }) => name === valueName) && !isField(valueName))
    return `${valueName} is read as a field here; to use the alert's value of that name, repeat its expression`;
  // Rules in the vendor's form come from Flink, where nobody expects a step's name to be a variable.
  const mayMeanStep = rest.length > 0 && part !== "aggregate" && draft.place.reading.form === "short";
  if (!mayMeanStep || root === "event" || !steps.some(({ name }) => name === root) || isField(root)) return undefined;
  return `${root} is read as a field of the event; for the step ${root}, write lastOf('${root}', '${formatFieldPath(rest)}')`;
}

function faultOfAlertField(path: readonly string[], { keyBy }: ScopedPart): string {
  const written = formatFieldPath(path);
  const index = keyBy?.map(formatFieldPath).indexOf(written) ?? -1;
  const otherwise = `; what a rule puts under alert.values is read as values.${written}`;
  const hint = index >= 0 ? `; its key is key[${index}]` : didYouMean(path[0], ALERT_FIELDS, 2) || otherwise;
  return `this reads an alert, which has no field ${path[0]}${hint}`;
}

/** For a check that does not know which sources exist. One that does refuses these names. */
export function warnOfSourceNames(draft: Draft): void {
  const warned = new Set<string>();
  for (const { from, place } of scopedPartsOf(draft)) {
    if (from === undefined || from === ALERTS_SOURCE || warned.has(from)) continue;
    warned.add(from);
    const written = place.find("from") ?? draft.place.find("from") ?? place;
    if (/^alerts?$/i.test(from)) written.warn(`${from} is read as the name of a source; did you mean alerts?`);
    else if (/[\s,|*]/.test(from))
      written.warn("from names one source; to read several, leave it out, and test _source in the condition");
  }
}
