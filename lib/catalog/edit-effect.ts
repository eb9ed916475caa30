// Tells an author beforehand what a new version does to stored state. It asks the planner that the refresher uses.
import type { Candidate } from "./candidate";
import { isInForce } from "./identities";
import { planSnapshot } from "./plan";
import type { SnapshotRule } from "./snapshot";
import { compileCandidate, type RuleEnvironment } from "./validation";

export interface EditEffect {
  /** What becomes of the open runs of each version that is in force and gets replaced. */
  readonly runs: readonly RunsEffect[];
  /** By name. */
  readonly aggregates: {
    readonly kept: readonly string[];
    /** They start with no history. */
    readonly empty: readonly string[];
    /** The rule had them, and no longer has. */
    readonly removed: readonly string[];
  };
}

export interface RunsEffect {
  readonly version: number;
  /** `kept`: they pass to the new version. `drained`: they finish under the old one. */
  readonly outcome: "kept" | "drained" | "lost";
  /** The new version's `effective_at`, if the old one goes on until then. */
  readonly at?: number;
}

/** `definitionsInUse` gives the aggregates of all the rules that run now, since rules share them. */
export function effectOf(
  versions: readonly Candidate[],
  next: Candidate,
  environment: RuleEnvironment,
  definitionsInUse: () => ReadonlySet<string>,
): EditEffect {
  const compiled = new Map<string, ReturnType<typeof compileCandidate>>();
  const validate = (candidate: Candidate): ReturnType<typeof compileCandidate> => {
    if (!compiled.has(candidate.hash)) compiled.set(candidate.hash, compileCandidate(candidate, environment));
    return compiled.get(candidate.hash)!;
  };
  const now = Date.now();
  const plan = (table: readonly Candidate[], last: SnapshotRule[], generation: number): SnapshotRule[] =>
    planSnapshot({ table, initial: [] }, last, { generation, now, validate }).entries;
  const before = plan(versions, [], 1);
  const after = plan([next, ...versions], before, 2);

  const namesIn = (entries: readonly Pick<Candidate, "hash">[]): Map<string, string> =>
    new Map(
      entries.flatMap(
        ({ hash }) =>
          compiled.get(hash)?.rule?.aggregates.map(({ definition, name }) => [definition, name] as const) ?? [],
      ),
    );
  const [had, has, gets] = [namesIn(before), namesIn(after), namesIn(next.enabled ? [next] : [])];
  const where = (names: Map<string, string>, test: (definition: string) => boolean): string[] =>
    [...names].filter(([definition]) => test(definition)).map(([, name]) => name);
  const isKept = (definition: string): boolean => had.has(definition) || definitionsInUse().has(definition);
  return {
    runs: before.filter((entry) => isInForce(entry, now)).flatMap((entry) => runsEffectOf(entry, after) ?? []),
    aggregates: {
      kept: where(gets, isKept),
      empty: where(gets, (definition) => !isKept(definition)),
      removed: where(had, (definition) => !has.has(definition)).filter((name) => ![...gets.values()].includes(name)),
    },
  };
}

function runsEffectOf(
  { identity, definition: { version }, until }: SnapshotRule,
  after: readonly SnapshotRule[],
): RunsEffect | undefined {
  if (after.some(({ inherits }) => inherits?.includes(identity))) return { version, outcome: "kept" };
  const remaining = after.find((entry) => entry.identity === identity);
  if (!remaining) return { version, outcome: "lost" };
  if (remaining.dropAt !== undefined) return { version, outcome: "drained" };
  if (remaining.until === until) return undefined;
  return { version, outcome: remaining.drains ? "drained" : "lost", at: remaining.until };
}

/** One line for each fact. */
export function describeEffect({ runs, aggregates }: EditEffect): string[] {
  const outcomes = { kept: "are kept", drained: "finish under that version", lost: "are lost" };
  const about = (names: readonly string[], one: string, several: string): string[] =>
    names.length === 0
      ? []
      : [names.length === 1 ? `the aggregate ${names[0]} ${one}` : `the aggregates ${names.join(", ")} ${several}`];
  return [
    ...runs.map(({ version, outcome, at }) => {
      const when = at === undefined ? "" : `from ${new Date(at).toJSON()}, `;
      return `${when}the open runs of version ${version} ${outcomes[outcome]}`;
    }),
    ...about(aggregates.kept, "keeps its history", "keep their history"),
    ...about(aggregates.empty, "starts empty", "start empty"),
    ...about(aggregates.removed, "is lost, unless another rule has it", "are lost, unless another rule has them"),
  ];
}
