// One commit to one shard, by optimistic concurrency: load the keys, change them, and offer the next entry. A writer that
// loses the race reads the entries that won, computes again only the keys that those touched, and offers again.
import { encodeOutboxes, type OutboxMessage } from "../delivery/message";
import type { OutputCollector } from "../delivery/output-collector";
import { FencedError, type Invocation } from "../invocation";
import { KeyedState } from "../operator/keyed-state";
import type { Operator } from "../operator/operator";
import { addCounts } from "../report";
import { blocksOf, type EntryContents, type EntryFacts, type KeyChange, roundExpiry } from "./entry";
import type { Journal, PreparedEntry } from "./journal";
import { type KeyName, type LoadedKey, loadFromItem, loadFromJournal, readItems } from "./load-keys";

/** Throws if the work so far, which has given this many characters of state and alerts, is too much for one commit. */
export type SizeCheck = (characters: number) => void;

/** What a transaction does to one key. It may be run more than once, each time on the key's latest state. */
export interface KeyTask extends KeyName {
  /** Gives the key's new state, which may be the object that it was given. */
  run(
    key: KeyedState | undefined,
    operator: Operator,
    out: OutputCollector,
    checkSize?: SizeCheck,
  ): KeyedState | undefined;
  /** Called once the result of its last run stands. It is not called for a task that was left out. */
  onCommitted?(): void;
}

export interface Transaction {
  readonly tasks: readonly KeyTask[];
  /** The offsets that the entry records. With them it is written even if no key changes. */
  readonly offsets?: Pick<EntryFacts, "progress" | "applied">;
  /** Notices that belong to no key. */
  readonly out?: OutputCollector;
  /** Throws a `FencedError` if the entries of others have made the tasks wrong. It is called before each offer. */
  readonly validate?: () => void;
  /**
   * Asked before each task but the first. True ends the transaction early, with the tasks so far. A transaction that has
   * this also leaves tasks out if it keeps losing races, so its caller must come back for those.
   */
  readonly shouldStop?: (characters: number) => boolean;
  /** Called before each task but the first, and by a task between its events. If it throws, nothing is committed. */
  readonly checkSize?: SizeCheck;
}

interface TaskResult extends LoadedKey {
  change: KeyChange | undefined;
}

/** Each lost race is another writer's commit, so this is only reached if the table is failing. */
const MOST_OFFERS = 1_000;
/** After this many lost races, a transaction that has `shouldStop` halves its keys at each try. */
const MOST_RECOMPUTATIONS = 2;

/** Gives the number of the entry, or `undefined` if there was nothing to write. */
export async function commit(
  invocation: Invocation,
  journal: Journal,
  transaction: Transaction,
): Promise<number | undefined> {
  const results = new Map<KeyTask, TaskResult>();
  let { tasks } = transaction;
  let { view } = journal;
  let { lastFlushEntry } = view;
  let contents: EntryContents | undefined;
  let recomputations = 0;

  // This runs before each offer. After a lost race it keeps the results of the keys that the winners did not touch.
  const number = await appendEntry(invocation, journal, async () => {
    if (journal.view.generation > invocation.generation)
      throw new FencedError(`journal ${journal.name} has newer rules`);
    transaction.validate?.();
    // A flush changes which keys may have items, so nothing that was read before it is trusted.
    if (journal.view !== view || journal.view.lastFlushEntry !== lastFlushEntry) results.clear();
    ({ view } = journal);
    ({ lastFlushEntry } = view);
    const stale = tasks.filter(
      (task) => !results.has(task) || results.get(task)!.record !== view.find(task.group.id, task.text),
    );
    if (contents && stale.length === 0) return contents;

    for (const task of stale) results.delete(task);
    const mustShrink = contents && transaction.shouldStop && ++recomputations > MOST_RECOMPUTATIONS;
    if (mustShrink && results.size > 0) {
      // Encoding a large entry again takes so long that busy batches could win every race. So the contested keys are left
      // out, and half of the others.
      for (const task of [...results.keys()].slice(Math.ceil(results.size / 2))) results.delete(task);
    } else {
      const due = mustShrink ? stale.slice(0, Math.ceil(stale.length / 2)) : stale;
      await runTasks(invocation, journal, due, results, transaction);
    }
    tasks = tasks.filter((task) => results.has(task));
    await invocation.saveAggregateStarts();
    return (contents = entryOf(
      invocation,
      journal,
      tasks.map((task) => results.get(task)!),
      transaction,
    ));
  });

  // The results now stand, so they are counted, and their keys go into the cache.
  for (const [{ group, text }, { key, out, change, decodedCharacters }] of results) {
    addCounts(invocation.report.rules, out.counts);
    const record = key && view.find(group.id, text);
    if (change) invocation.report.keysWritten++;
    if (!record) continue;
    key.changed = false;
    view.cache.keepDecoded(record, key, change ? change.state.length : decodedCharacters);
  }
  for (const task of results.keys()) task.onCommitted?.();
  return number;
}

/** Offers what `build` gives until it is written, and catches up after each lost race. `undefined` writes nothing. */
export async function appendEntry(
  invocation: Invocation,
  journal: Journal,
  build: () => EntryContents | undefined | Promise<EntryContents | undefined>,
): Promise<number | undefined> {
  let built: EntryContents | undefined;
  let prepared: PreparedEntry | undefined;
  for (let offers = 1; offers <= MOST_OFFERS; offers++) {
    const contents = await build();
    if (!contents) return undefined;
    if (journal.view.splitInto) throw new FencedError(`journal ${journal.name} was split`, journal);
    if (contents !== built) {
      const sent = journal.newlySent.length > 0 ? [...journal.newlySent] : undefined;
      prepared = await journal.prepare(invocation, { ...contents, facts: { ...contents.facts, sent } });
      built = contents;
    }
    if (await journal.offer(invocation, prepared!)) {
      invocation.report.commits++;
      return journal.view.head;
    }
    invocation.report.conflicts++;
    // Writers that keep colliding spread out at random. The pause stays short, so that a new writer has no advantage.
    if (offers > 2) await invocation.pause(Math.min(5 * offers, 40));
    await journal.catchUp(invocation);
  }
  throw new Error(
    `others wrote to journal ${journal.name} ${MOST_OFFERS} times while this invocation tried to; raise shards`,
  );
}

async function runTasks(
  invocation: Invocation,
  { view }: Journal,
  tasks: readonly KeyTask[],
  results: Map<KeyTask, TaskResult>,
  { shouldStop, checkSize }: Transaction,
): Promise<void> {
  const items = await readItems(invocation, view, tasks);
  const operator = invocation.createOperator(view.watermark);
  let characters = 0;
  for (const task of tasks) {
    if (characters > 0 && shouldStop?.(characters)) return;
    if (characters > 0) checkSize?.(characters);
    const item = items.get(task);
    const loaded = item ? await loadFromItem(invocation, task, item) : loadFromJournal(invocation, view, task);
    const { record, out, hasItem, decodedCharacters } = loaded;
    const { group, text } = task;
    // A key with only a notice or old alerts is written too, so that it does not give them again.
    const key =
      task.run(loaded.key, operator, out, checkSize) ??
      (out.isEmpty ? undefined : new KeyedState(group, text, group.create([text])));
    let change: KeyChange | undefined;
    if (key && (key.changed || !out.isEmpty)) {
      if (key.formatOneOffsets) forgetPassedOffsets(key, view);
      const state = key.serialize(out);
      change = { groupId: group.id, text, state, timerAt: key.timerAt, expiresAt: roundExpiry(key.expiresAt), hasItem };
    }
    characters += 1 + (change?.state.length ?? 0) + out.characters;
    results.set(task, { record, key, out, hasItem, decodedCharacters, change });
  }
}

/** A key of format 1 keeps its own offsets only while they are ahead of the journal's. */
function forgetPassedOffsets(key: KeyedState, view: Journal["view"]): void {
  const ahead = Object.entries(key.formatOneOffsets!).filter(
    ([label, offset]) => offset > view.appliedUpTo(label.replace(/~\d+$/, ""), label),
  );
  key.formatOneOffsets = ahead.length > 0 ? Object.fromEntries(ahead) : undefined;
}

function entryOf(
  invocation: Invocation,
  { view }: Journal,
  results: readonly TaskResult[],
  { offsets, out }: Transaction,
): EntryContents | undefined {
  const keys: KeyChange[] = [];
  const messages: OutboxMessage[] = [];
  for (const result of results) {
    if (result.change) keys.push(result.change);
    for (const message of result.out.messages) messages.push(message);
  }
  for (const message of out?.messages ?? []) messages.push(message);
  keys.sort((a, b) => (a.groupId < b.groupId ? -1 : a.groupId > b.groupId ? 1 : 0));
  if (keys.length === 0 && messages.length === 0 && !offsets) return undefined;
  const { generation, watermark } = invocation;
  const facts: EntryFacts = {
    at: invocation.now(),
    generation: generation > view.generation ? generation : undefined,
    watermark: watermark > view.watermark ? watermark : undefined,
    ...offsets,
  };
  return { facts, keys, blocks: blocksOf(keys), outboxes: encodeOutboxes(messages) };
}
