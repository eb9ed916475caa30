// What the page can ask. It posts JSON to a procedure's name, and takes its own types from this list.
import { z } from "zod";
import { removeFromList } from "../catalog/lists/list-editing";
import { HISTORY_FUNCTIONS } from "../expression/functions/history";
import { ALERTS_SOURCE } from "../rule/model/rule";
import { readRule } from "../rule/read-rule";
import { ALERT_LISTS, alertsAsCsv, pageOfAlerts } from "./alert-pages";
import { readRecipes, recipeEvents } from "./cookbook";
import type { StudioContext, CallControl } from "./context";
import { addEntries, listsOf, pageOfEntries, uploadList } from "./lists";
import { liveKey, liveReport } from "./live";
import { insert, preview, stop, wasInsertedHere } from "./publishing";
import { RequestError } from "./request-error";
import { review } from "./review";
import { MOST_FILE_BYTES } from "./sample-file";
import { type RuleHistory, TableView } from "./table-view";
import { curveOf, explainDraft, tryDraft } from "./trial";

/** An answer is JSON lines: any number that tell of progress, then a result or an error. */
export type Line<Result = unknown> =
  | { readonly events: number }
  | { readonly result: Result }
  | { readonly error: { readonly status: number; readonly message: string } };

const NOTHING = z.object({});
const NAME = z.object({ id: z.string().min(1), tenant: z.string().min(1).optional() });
const CONTENT = z.object({ pattern: z.string(), function: z.string().optional() });
const DRAFT = NAME.extend(CONTENT.shape);
const ATTEMPT = NAME.extend({
  latest: z.number(),
  stamp: z.string().optional(),
  comment: z.string().max(1_000).optional(),
  ticket: z.string().max(100).optional(),
});
const PUBLISH = CONTENT.extend({ shadow: z.boolean() });
const CHANGE = z.discriminatedUnion("action", [
  PUBLISH.extend({ action: z.literal("publish") }),
  z.object({ action: z.literal("rollback"), to: z.int() }),
  z.object({ action: z.literal("disable") }),
]);
/** Which key to explain and, for one of its alerts, that alert's time, kind and lines. */
const FOCUS = z.object({
  key: z.array(z.unknown()).optional(),
  at: z.number().optional(),
  kind: z.enum(["match", "timeout"]).optional(),
  lines: z.array(z.int()).optional(),
});
const ALERTS = z.object({ trial: z.string(), list: z.enum(ALERT_LISTS) });
const LIST = z.object({ name: z.string().min(1), tenant: z.string().min(1).optional() });
const ENTRIES = LIST.extend({ values: z.array(z.string().min(1)), comment: z.string().max(1_000).optional() });
const MOST_CURVE_POINTS = 25;

export type Focus = z.infer<typeof FOCUS>;
export type Name = z.infer<typeof NAME>;
export type Content = z.infer<typeof CONTENT>;
export type DraftRule = z.infer<typeof DRAFT>;

function procedure<Input, Result>(
  schema: z.ZodType<Input>,
  run: (context: StudioContext, input: Input, control: CallControl) => Result | Promise<Result>,
): (context: StudioContext, input: Input, control: CallControl) => Promise<Result> {
  return async (context, input, control) => run(context, schema.parse(input), control);
}

/** A studio that was started for one tenant changes no other's rules or lists. */
function owned<Rule extends { tenant?: string }>({ selection: { tenant } }: StudioContext, rule: Rule): Rule {
  if (tenant && rule.tenant !== tenant)
    throw new RequestError(403, `this studio edits only the rules and lists of tenant ${tenant}`);
  return rule;
}

export const PROCEDURES = {
  session: procedure(NOTHING, ({ tableLabel, selection: { tenant, registry }, sample, author, deployment }) => ({
    table: tableLabel,
    author,
    deployment: deployment?.label,
    tenant,
    classes: Object.keys(registry?.conditions ?? {}),
    processFunctions: Object.keys(registry?.functions ?? {}),
    expressionFunctions: [...HISTORY_FUNCTIONS, ...Object.keys(registry?.expressionFunctions ?? {})],
    sample: sample.survey,
    mostFileBytes: MOST_FILE_BYTES,
  })),
  cookbook: procedure(NOTHING, ({ cookbookFolder }) => readRecipes(cookbookFolder)),

  rules: procedure(NOTHING, async (context) => (await TableView.read(context)).summaries()),
  history: procedure(NAME, async (context, name): Promise<RuleHistory> => {
    const history = (await TableView.read(context)).historyOf(name);
    return { ...history, isLatestOwn: wasInsertedHere(context, name, history.summary?.latest ?? null) };
  }),
  check: procedure(
    CONTENT.extend({ tenant: NAME.shape.tenant }),
    ({ table, selection, sample }, { tenant, ...content }) =>
      review(content, {
        registry: selection.registry,
        samples: sample.events,
        listNames: async () =>
          (await table.lists.states()).flatMap((list) => ((list.tenant || undefined) === tenant ? list.name : [])),
      }),
  ),

  preview: procedure(NAME.extend({ change: CHANGE }), (context, { change, ...name }) =>
    preview(context, owned(context, name), change),
  ),
  publish: procedure(ATTEMPT.extend(PUBLISH.shape), (context, input) =>
    insert(context, owned(context, input), { ...input, action: "publish" }, input),
  ),
  rollback: procedure(ATTEMPT.extend({ to: z.int() }), (context, input) =>
    insert(context, owned(context, input), { action: "rollback", to: input.to }, input),
  ),
  disable: procedure(ATTEMPT, (context, input) => insert(context, owned(context, input), { action: "disable" }, input)),
  cancel: procedure(z.object({ ticket: z.string().max(100) }), (context, { ticket }) => ({
    isStopped: stop(context, ticket),
  })),

  // A change, not the whole, since a second one may be sent before the first is answered. Null unsets.
  reading: procedure(z.record(z.string(), z.unknown()), ({ sample }, change) => sample.change(change)),
  removeFile: procedure(z.object({ source: z.string() }), ({ sample }, { source }) => sample.remove(source)),
  recipeEvents: procedure(z.object({ recipe: z.string() }), async ({ cookbookFolder, sample }, { recipe }) => {
    const { file, reading, ...companions } = await recipeEvents(cookbookFolder, recipe);
    return sample.replace(file, reading, companions);
  }),
  sourcesOf: procedure(CONTENT, ({ selection }, content) => {
    const { rule } = readRule({ ...content, id: "draft", version: 1 }, selection.registry);
    return rule?.sources.filter((name) => name !== ALERTS_SOURCE) ?? [];
  }),
  trial: procedure(DRAFT, tryDraft),
  alerts: procedure(ALERTS.extend({ page: z.int().min(0) }), (context, { trial, list, page }) =>
    pageOfAlerts(context, trial, list, page),
  ),
  alertsCsv: procedure(ALERTS, (context, { trial, list }) => alertsAsCsv(context, trial, list)),
  explanation: procedure(DRAFT.extend(FOCUS.shape), explainDraft),
  curve: procedure(
    DRAFT.extend({ number: z.int().min(0), values: z.array(z.number()).max(MOST_CURVE_POINTS) }),
    curveOf,
  ),

  lists: procedure(NOTHING, listsOf),
  entries: procedure(
    LIST.extend({ search: z.string(), after: z.string().optional() }),
    (context, { search, after, ...list }) => pageOfEntries(context, owned(context, list), search, after),
  ),
  addEntries: procedure(
    ENTRIES.extend({ data: z.string().optional(), expires: z.string().optional() }),
    (context, { name, tenant, ...entries }) => addEntries(context, owned(context, { name, tenant }), entries),
  ),
  removeEntries: procedure(ENTRIES, (context, { values, comment, ...list }) =>
    removeFromList(context.table.lists, owned(context, list), values, { author: context.author, comment }),
  ),

  live: procedure(NOTHING, liveReport),
  liveKey: procedure(z.object({ values: z.array(z.string()) }), (context, { values }) => liveKey(context, values)),
};

/** The body of each is a file's bytes, and its input is in the query. */
export const UPLOADS = {
  events: upload(
    z.object({ name: z.string().default("events"), source: z.string().min(1).optional() }),
    ({ sample }, file, bytes) => sample.replace({ ...file, bytes }),
  ),
  listFile: upload(
    LIST.extend({ file: z.string(), mode: z.enum(["add", "replace"]) }),
    (context, { file, mode, ...list }, bytes) =>
      uploadList(context, owned(context, list), { name: file, bytes }, mode === "replace"),
  ),
};

function upload<Input, Result>(
  schema: z.ZodType<Input>,
  run: (context: StudioContext, input: Input, bytes: Buffer) => Promise<Result>,
): (context: StudioContext, input: Input, bytes: Buffer) => Promise<Result> {
  return async (context, input, bytes) => run(context, schema.parse(input), bytes);
}
