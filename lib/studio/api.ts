// What the page can ask. It posts JSON to a procedure's name, and takes its own types from this list.
import { z } from "zod";
import { disableRule, publishRule, rollBackRule } from "../catalog/editing";
import type { NamedLists } from "../catalog/lists/named-lists";
import type { RuleTable } from "../catalog/rule-source";
import type { Selection } from "../catalog/versions";
import { HISTORY_FUNCTIONS } from "../expression/functions/history";
import { readRecipes, recipeEvents } from "./cookbook";
import { patternToPublish } from "./model/published";
import { Refusal } from "./refusal";
import { review } from "./review";
import { MOST_FILE_BYTES, type SampleFile } from "./sample-file";
import { historyOf, summarize } from "./table-view";
import { explainDraft, tryDraft } from "./trial";

/** All that one studio works on. */
export interface Desk {
  readonly table: RuleTable;
  /** Names the table, without a password. */
  readonly tableLabel: string;
  readonly selection: Selection;
  /** Recorded with each version that is published. */
  readonly author?: string;
  /** The lists that rules are tried with. */
  readonly lists?: NamedLists;
  readonly sample: SampleFile;
  readonly cookbookFolder: string;
}

/** How a long procedure tells of its progress, and learns that nobody waits for it any more. */
export interface Watch {
  readonly signal: AbortSignal;
  onProgress(events: number): void;
}

/** An answer is JSON lines: any number that tell of progress, then a result or an error. */
export type Line<Result = unknown> =
  | { readonly events: number }
  | { readonly result: Result }
  | { readonly error: { readonly status: number; readonly message: string } };

const NOTHING = z.object({});
const NAME = z.object({ id: z.string().min(1), tenant: z.string().min(1).optional() });
const CONTENT = z.object({ pattern: z.string(), function: z.string().optional() });
const DRAFT = NAME.extend(CONTENT.shape);
/** The highest version that the author has seen. */
const SEEN = { latest: z.int().min(0) };
/** Which key to explain, and at what time, where it has more runs than are listed. */
const FOCUS = z.object({ key: z.array(z.unknown()).optional(), at: z.number().optional() });

export type Focus = z.infer<typeof FOCUS>;
export type Name = z.infer<typeof NAME>;
export type Content = z.infer<typeof CONTENT>;
export type DraftRule = z.infer<typeof DRAFT>;

function procedure<Input, Result>(
  schema: z.ZodType<Input>,
  run: (desk: Desk, input: Input, watch: Watch) => Result | Promise<Result>,
): (desk: Desk, input: Input, watch: Watch) => Promise<Result> {
  return async (desk, input, watch) => run(desk, schema.parse(input), watch);
}

/** A studio that was started for one tenant changes no other's rules. */
function owned<Rule extends Name>({ selection: { tenant } }: Desk, rule: Rule): Rule {
  if (tenant && rule.tenant !== tenant) throw new Refusal(403, `this studio edits only the rules of tenant ${tenant}`);
  return rule;
}

export const PROCEDURES = {
  session: procedure(NOTHING, ({ tableLabel, selection: { tenant, registry }, sample }) => ({
    table: tableLabel,
    tenant,
    classes: Object.keys(registry?.conditions ?? {}),
    processFunctions: Object.keys(registry?.functions ?? {}),
    expressionFunctions: [...HISTORY_FUNCTIONS, ...Object.keys(registry?.expressionFunctions ?? {})],
    sample: sample.survey,
    mostFileBytes: MOST_FILE_BYTES,
  })),
  cookbook: procedure(NOTHING, ({ cookbookFolder }) => readRecipes(cookbookFolder)),

  rules: procedure(NOTHING, async ({ table, selection }) => summarize(await table.rows(), selection)),
  history: procedure(NAME, async ({ table, selection }, name) => historyOf(await table.rows(), name, selection)),
  check: procedure(CONTENT, ({ selection, sample }, content) => review(content, selection.registry, sample.events)),

  publish: procedure(
    DRAFT.extend({ ...SEEN, shadow: z.boolean(), comment: z.string().max(1_000).optional() }),
    (desk, { latest, shadow, comment, ...draft }) => {
      const proposal = { ...owned(desk, draft), pattern: patternToPublish(draft.pattern, shadow) };
      return publishRule(desk.table, proposal, { ...desk.selection, author: desk.author, comment, latest });
    },
  ),
  rollback: procedure(NAME.extend({ ...SEEN, to: z.int() }), (desk, { latest, to, ...name }) =>
    rollBackRule(desk.table, owned(desk, name), { ...desk.selection, author: desk.author, latest, to }),
  ),
  disable: procedure(NAME.extend(SEEN), (desk, { latest, ...name }) =>
    disableRule(desk.table, owned(desk, name), { ...desk.selection, author: desk.author, latest }),
  ),

  // A change, not the whole, since a second one may be sent before the first is answered. Null unsets.
  reading: procedure(z.record(z.string(), z.unknown()), ({ sample }, change) => sample.change(change)),
  recipeEvents: procedure(z.object({ recipe: z.string() }), async ({ cookbookFolder, sample }, { recipe }) => {
    const { file, reading } = await recipeEvents(cookbookFolder, recipe);
    return sample.replace(file, reading);
  }),
  trial: procedure(DRAFT, tryDraft),
  explanation: procedure(DRAFT.extend(FOCUS.shape), explainDraft),
};
