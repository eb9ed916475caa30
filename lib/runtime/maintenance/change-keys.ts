// Maintenance changes stored keys from a command, while the functions go on matching. It commits as a batch does: it
// loads some keys, changes them, and offers the next entry of their journal (commit/transaction.ts). Whoever loses that
// race computes the contested keys again, so neither side loses a change. Each change is idempotent, so a command that
// is interrupted can simply be run again.
//
//   backfill.ts   adds past events to aggregates          erase.ts    removes one value of a field
//   follow.ts     only reads: the alerts, as they are committed
import { flushIfNeeded } from "../commit/flush";
import { shardOf } from "../commit/shards";
import { commit, type KeyTask } from "../commit/transaction";
import { type Invocation, invoke } from "../invocation";
import { emptyReport } from "../report";
import type { Runtime } from "../runtime";

/** A `KeyTask` that names its group, since the rules may change between two commits. */
export interface KeyUpdate extends Omit<KeyTask, "group"> {
  readonly groupId: string;
}

/** Small enough to win the race against batches that commit many times a second. */
const KEYS_PER_COMMIT = 500;

/** Runs `work` on the current watermark, journals and rules. It is started again if a function fences it. */
export function withTable<T>(runtime: Runtime, work: (invocation: Invocation) => Promise<T>): Promise<T> {
  return invoke(runtime, emptyReport(), async (invocation) => {
    await invocation.readWatermark(invocation.journals);
    if (!(await invocation.readRules())) throw new Error("no rules are published; lambda-cep status says why");
    return work(invocation);
  });
}

/** Commits each update once. An alert that one releases stays in the journal, and the timers function sends it. */
export async function changeKeys(runtime: Runtime, updates: readonly KeyUpdate[]): Promise<void> {
  const left = new Set(updates);
  while (left.size > 0) await withTable(runtime, (invocation) => commitSome(invocation, left));
}

async function commitSome(invocation: Invocation, left: Set<KeyUpdate>): Promise<void> {
  const { journals, rules, limits } = invocation;
  const tasks: KeyTask[] = [];
  let shard: number | undefined;
  for (const update of left) {
    const own = shardOf(update.text, journals.length);
    if (own !== (shard ??= own)) continue;
    const task: KeyTask = {
      group: rules.group(update.groupId),
      text: update.text,
      run: (key, operator, out) => update.run(key, operator, out),
      onCommitted() {
        left.delete(update);
        update.onCommitted?.();
      },
    };
    if (tasks.push(task) === KEYS_PER_COMMIT) break;
  }
  if (shard === undefined) return;
  await commit(invocation, journals[shard], { tasks, shouldStop: (size) => size > limits.commitCharacters });
  await flushIfNeeded(invocation, journals[shard], "batch");
}
