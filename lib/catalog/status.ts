import { type Fault, formatFault } from "../rule/model/fault";
import type { RuleDefinition } from "./candidate";
import type { VersionChoice } from "./choice";
import type { SnapshotRule } from "./snapshot";

const MOST_FAULTS = 10;

export interface RunningVersion {
  readonly version: number;
  readonly identity: string;
  readonly role: "live" | "shadow" | "draining";
  readonly from?: number;
  /** For a draining version, when it leaves the snapshot. */
  readonly until?: number;
  /** Its row has gone bad, and it stays as the last good version. */
  readonly held?: true;
  /** What is valid in it, but probably wrong. */
  readonly warnings?: readonly string[];
}

/** What became of the rows of one id, and why. */
export interface RuleStatus {
  readonly tenant?: string;
  readonly id: string;
  /** Highest version first, then those that drain. */
  readonly running: readonly RunningVersion[];
  readonly refused: readonly { readonly version: number | null; readonly faults: readonly string[] }[];
  /** The version that switches the rule off. */
  readonly off?: { readonly version: number; readonly from?: number };
  /** What runs was deployed with the code, and is not from the table. */
  readonly initial?: true;
}

export function statusOf(
  { tenant, id }: RuleDefinition,
  choice: VersionChoice,
  entries: readonly SnapshotRule[],
): RuleStatus {
  const running = entries.map(({ definition: { version }, identity, shadow, from, until, dropAt }, index) =>
    dropAt === undefined
      ? {
          version,
          identity,
          role: shadow ? "shadow" : "live",
          from,
          until,
          held: choice.chosen[index].held || undefined,
          warnings: choice.chosen[index].warnings.length > 0 ? formatFaults(choice.chosen[index].warnings) : undefined,
        }
      : { version, identity, role: "draining", until: dropAt },
  ) satisfies RunningVersion[];
  const refused = choice.refused.map(({ version, errors }) => ({
    version: Number.isFinite(version) ? version : null,
    faults: formatFaults(errors),
  }));
  return { tenant, id, running, refused, off: choice.off, initial: entries[0]?.initial };
}

function formatFaults(faults: readonly Fault[]): string[] {
  return faults.slice(0, MOST_FAULTS).map((fault) => formatFault(fault));
}

/** One line for each fact, such as `version 2 is live`. A fault may take several lines. */
export function describeStatus({ running, refused, off, initial }: RuleStatus): string[] {
  return [
    ...refused.flatMap(({ version, faults }) =>
      faults.map((fault) => `${version === null ? "a row" : `version ${version}`} is refused: ${fault}`),
    ),
    ...(off ? [`version ${off.version} switches the rule off${at("from", off.from)}`] : []),
    ...running.map(({ version, role, from, until, held }) => {
      const why = held ? " (the last good version)" : initial ? " (an initial rule)" : "";
      return `version ${version} is ${role === "shadow" ? "a shadow" : role}${at("from", from)}${at("until", until)}${why}`;
    }),
  ];
}

export function describeStatusWithWarnings(status: RuleStatus): string[] {
  const warned = ({ version, warnings = [] }: RunningVersion): string[] =>
    warnings.map((warning) => `version ${version} has a ${warning}`);
  return [...describeStatus(status), ...status.running.flatMap(warned)];
}

function at(word: string, time: number | undefined): string {
  return time === undefined ? "" : ` ${word} ${new Date(time).toJSON() ?? time}`;
}
