import { createInterface } from "node:readline";
import { amount, counted, indented, instant, table } from "../analysis/wording";
import type { Event } from "../core/event";
import { parseFieldPath } from "../core/field-path";
import { parseJson } from "../core/json";
import { hasValue } from "../engine/state/maintenance";
import { printable } from "../rule/model/fault";
import { ENTRY_LIFE } from "../runtime/commit/journal";
import { JOURNAL_LIMITS } from "../runtime/limits";
import { Erasure, type ErasureReport } from "../runtime/maintenance/erase";
import { scrubJournals } from "../runtime/maintenance/scrub";
import { ErasedValue } from "../runtime/maintenance/erased-value";
import { type OpenDeployment, ruleCacheOf, runtimeOf, withDeployment } from "./deployment";
import type { EraseFlags } from "./erase";
import { showingProgress } from "./progress";
import { hasOwnTopic, withOwnTopic } from "./topics";

interface EraseOutcome extends ErasureReport {
  /** In a folder's own topic. */
  readonly records?: number;
  /** False if nothing was changed, and the counts are of what would be removed. */
  readonly erased: boolean;
  /** When the last journal entry that can hold the value expires. */
  readonly journalExpiresAt?: number;
}

const NOTHING: ErasureReport = {
  keys: 0,
  otherKeys: 0,
  runs: 0,
  waitingEvents: 0,
  aggregateValues: 0,
  quarantined: 0,
  unsent: 0,
};

export async function runErase(pair: string, flags: EraseFlags): Promise<void> {
  // A name in backquotes may hold "=".
  const [, field, value] = /^((?:`[^`]*`|[^=`])+)=(.+)$/s.exec(pair) ?? [];
  if (field === undefined) throw new Error(`expected FIELD=VALUE, as in user=alice, and got ${printable(pair)}`);
  const subject = new ErasedValue(parseFieldPath(field), value);
  const outcome = await withDeployment(flags, (deployment) => erase(deployment, subject, pair, flags));
  if (flags.json) console.log(JSON.stringify({ field, value, ...outcome }));
  else console.log(describe(outcome, pair).join("\n"));
}

async function erase(
  deployment: OpenDeployment,
  subject: ErasedValue,
  pair: string,
  flags: EraseFlags,
): Promise<EraseOutcome> {
  const { label, folder } = deployment;
  const runtime = await runtimeOf(deployment, new Map());
  // Until a rule has run there is no state, but events may wait in a folder's topic.
  const hasState = (await ruleCacheOf(deployment).current()) !== undefined;
  const erasure = hasState ? new Erasure(runtime, subject) : undefined;
  const found: EraseOutcome = {
    ...((await showingProgress("Keys searched", (onProgress) => erasure?.search(onProgress))) ?? NOTHING),
    records: eraseRecords(deployment, subject, { isTrial: true }),
    erased: false,
  };
  if (flags.dryRun) return found;
  if (!flags.yes) {
    console.error(describe(found, pair).join("\n"));
    if (!(await confirm(`Erase ${printable(pair)} from ${label}? This cannot be undone. [y/N] `)))
      throw new Error("nothing was erased; answer y, or give --yes");
  }
  // The topic goes first, so that `dev` does not put the value back from it.
  const records = eraseRecords(deployment, subject);
  const removed = (await showingProgress("Keys changed", (onProgress) => erasure?.apply(onProgress))) ?? NOTHING;
  if (folder && hasState) await scrubJournals(runtime, subject);
  const journalExpiresAt = folder ? undefined : Date.now() + 2 * JOURNAL_LIMITS.age + ENTRY_LIFE;
  return { ...removed, records, erased: true, journalExpiresAt };
}

/** Gives their number, or `undefined` if the topics are Kafka's. */
function eraseRecords(
  deployment: OpenDeployment,
  { field, text }: ErasedValue,
  { isTrial = false } = {},
): number | undefined {
  if (!hasOwnTopic(deployment)) return undefined;
  return withOwnTopic(deployment.folder!, (topic) => {
    const offsets: number[] = [];
    for (const page of topic.history()) {
      for (const { offset, value } of page)
        if (hasValue(parseJson(Buffer.from(value!).toString()) as Event, field, text)) offsets.push(offset);
    }
    if (!isTrial) topic.remove(offsets);
    return offsets.length;
  });
}

async function confirm(question: string): Promise<boolean> {
  process.stderr.write(question);
  const lines = createInterface({ input: process.stdin });
  const { value: answer = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (!process.stdin.isTTY) process.stderr.write("\n");
  return /^y(es)?$/i.test(String(answer).trim());
}

function describe(outcome: EraseOutcome, pair: string): string[] {
  const { keys, runs, waitingEvents, aggregateValues, otherKeys, quarantined, records = 0, unsent } = outcome;
  const { erased, journalExpiresAt } = outcome;
  const counts: [number, string, string][] = [
    [keys, "key with that value", "keys with that value"],
    [otherKeys, "other key that holds it", "other keys that hold it"],
    [runs, "run under those", "runs under those"],
    [waitingEvents, "waiting event under those", "waiting events under those"],
    [aggregateValues, "value in their aggregates", "values in their aggregates"],
    [quarantined, "quarantined copy", "quarantined copies"],
    [records, "record in the folder's topic", "records in the folder's topic"],
  ];
  const rows = counts
    .filter(([count]) => count > 0)
    .map(([count, one, many]) => [amount(count), count === 1 ? one : many]);
  return [
    rows.length === 0
      ? `No current state holds ${printable(pair)}.`
      : `${erased ? "Erased" : "Found"} ${printable(pair)} in:`,
    ...indented(table(rows, [0])),
    ...(unsent > 0
      ? [
          `${counted(unsent, "unsent alert or notice names", "unsent alerts or notices name")} it, and will still be delivered.`,
        ]
      : []),
    ...(journalExpiresAt === undefined
      ? []
      : [
          `Older copies in the journal expire by ${instant(journalExpiresAt).slice(0, 16)} UTC, and in backups 35 days after their removal.`,
        ]),
  ];
}
