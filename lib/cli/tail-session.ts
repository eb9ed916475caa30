import { setTimeout as sleep } from "node:timers/promises";
import { instant, keyInWords } from "../analysis/wording";
import { labelOf } from "../catalog/candidate";
import { readStatuses, type SnapshotStore } from "../catalog/snapshot";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../connectors/dynamodb/dynamo-store";
import { causeOf } from "../core/text";
import { parseJson } from "../core/json";
import { valueText } from "../engine/key";
import type { Alert, Notice } from "../engine/output/alert";
import { isServed } from "../local/folder";
import { DEFAULT_FOLDER } from "../local/folder-files";
import { printable } from "../rule/model/fault";
import { SEVERITIES } from "../rule/model/rule";
import type { Store } from "../runtime/commit/store";
import { AlertFollower, type CommittedMessage } from "../runtime/maintenance/follow";
import { didYouMean } from "../core/nearest";
import { warn } from "./event-options";
import { timeOf } from "./span-options";
import type { TailFlags } from "./tail";
import { withStateTable } from "./target";

type Body = Partial<Omit<Alert, "kind"> & Omit<Notice, "kind">>;

const POLL_INTERVAL = { stack: 1_000, folder: 250 };
const RETRY_INTERVAL = 1_000;

export async function runTail(flags: TailFlags): Promise<void> {
  const folder = (flags.stack ?? flags.stateTable) === undefined ? (flags.data ?? DEFAULT_FOLDER) : undefined;
  let store!: Store;
  // A folder's table is at another address each time that it is opened, and the follower keeps its place.
  const follower = new AlertFollower({ read: (pks) => store.read(pks) }, { since: timeOf("--since", flags.since) });
  let left = flags.limit ?? Infinity;
  let hasStarted = false;
  let lastFault: string | undefined;

  /** Returns whether it is finished. It lets go of a folder on which no `dev` runs, so that one can start. */
  async function follow(): Promise<boolean> {
    for (;;) {
      const messages = await follower.poll();
      if (!hasStarted && flags.follow) console.error("Following alerts and notices. Ctrl-C stops.");
      [hasStarted, lastFault] = [true, undefined];
      for (const message of messages) {
        const body = parseJson(message.body) as Body;
        if (!isWanted(message, body, flags)) continue;
        console.log(flags.json ? message.body : printable(lineOf(message, body)));
        if (--left === 0) return true;
      }
      if (follower.isBehind) continue;
      if (!flags.follow) return true;
      if (folder !== undefined && !isServed(folder)) return false;
      await sleep(folder === undefined ? POLL_INTERVAL.stack : POLL_INTERVAL.folder);
    }
  }

  for (; ; await sleep(RETRY_INTERVAL)) {
    try {
      const isFinished = await withStateTable(flags, async ({ client, table }) => {
        if (!hasStarted && flags.rule) await warnOfUnknownRules(flags.rule, new DynamoSnapshots(client, table));
        store = new DynamoStore(client, table);
        return follow();
      });
      if (isFinished) return;
    } catch (error) {
      if (!hasStarted || !flags.follow) throw error;
      // A `dev` that stops cuts a read short, which is no fault.
      const isNews = causeOf(error) !== lastFault && (folder === undefined || lastFault !== undefined);
      if (isNews) warn(`cannot read the table, and will try again: ${causeOf(error)}`);
      lastFault = causeOf(error);
    }
  }
}

/** A misspelt id would look like a quiet rule. It is no error, since the rule may be published next, or be deleted. */
async function warnOfUnknownRules(ids: readonly string[], snapshots: SnapshotStore): Promise<void> {
  const statuses = await readStatuses(snapshots).catch(() => undefined);
  if (!statuses) return;
  const known = statuses.rules.flatMap((rule) => [rule.id, labelOf(rule)]);
  for (const id of ids) if (!known.includes(id)) warn(`the rule table has no rule ${id}${didYouMean(id, known)}`);
}

function isWanted({ ruleId, severity, key: owner }: CommittedMessage, body: Body, flags: TailFlags): boolean {
  const levels: readonly (string | undefined)[] = SEVERITIES;
  const values = body.key?.map(valueText) ?? owner?.slice(1) ?? [];
  const isKey = (text: string): boolean =>
    values.includes(text) || [",", ", "].some((mark) => values.join(mark) === text);
  return (
    (flags.rule?.some((id) => id === ruleId || id === `${body.tenant}/${ruleId}`) ?? true) &&
    (flags.tenant === undefined || flags.tenant === body.tenant) &&
    levels.indexOf(severity) >= levels.indexOf(flags.severity) &&
    (flags.key?.some(isKey) ?? true)
  );
}

/** An alert shows its own time, and a notice the time of its commit. */
function lineOf({ id, kind, ruleId, severity, committedAt }: CommittedMessage, body: Body): string {
  const { time = committedAt, tenant, key, shadow, message, reason, record } = body;
  const rule = ruleId === undefined ? undefined : labelOf({ tenant, id: ruleId });
  const what = reason === undefined ? [message, `(${id})`] : [reason, record && `(${record.position})`];
  const parts = [instant(time), shadow ? `shadow ${kind}` : kind, severity, rule, key && keyInWords(key), ...what];
  return parts.filter(Boolean).join("  ");
}
