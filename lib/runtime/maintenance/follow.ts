// Follows the alerts and notices that a table commits, by reading its journals' entries in order. It writes nothing and
// takes nothing from a queue. An entry stays in the table long after it is flushed, so a flush hides none from a
// follower, and a sealed journal names those that go on from it.
import { Document } from "../commit/document";
import type { EntryContents } from "../commit/entry";
import { Journal, type JournalContext, type Manifest } from "../commit/journal";
import { LAYOUT, type Layout } from "../commit/shards";
import type { Store } from "../commit/store";
import { decodeOutbox, type OutboxMessage } from "../delivery/message";
import { readOnlyContext } from "../status";

/** `body` is the JSON that its destination gets. It may not have been delivered yet. */
export interface CommittedMessage extends OutboxMessage {
  /** By the wall clock. */
  readonly committedAt: number;
}

export interface FollowOptions {
  /** Also gives what was committed from this time on, back to when `shards` was last raised. By default, only what is new. */
  readonly since?: number;
}

/** A place in one journal. */
interface JournalCursor {
  readonly journal: Journal;
  next: number;
  /** The entries up to this one were committed before the follower's start. */
  readonly skipUpTo: number;
  /** As it was before the latest read of entries, so that an entry which it names and the read lacks is lost. */
  manifest?: Manifest;
  /** How many entries to ask for. One that does not exist costs a read unit. */
  lookahead: number;
}

const MOST_ENTRIES_PER_POLL = 128;

export class AlertFollower {
  /** Whether the last poll left entries unread, so that the next should not wait. */
  isBehind = false;
  private cursors: JournalCursor[] | undefined;
  private since: number;
  private readonly context: JournalContext;

  constructor(
    private readonly store: Pick<Store, "read">,
    { since = Infinity }: FollowOptions = {},
  ) {
    this.since = since;
    // The functions repair damage, and report it. A follower only passes over it.
    this.context = { ...readOnlyContext(store as Store), onDamage: async () => {} };
  }

  /** Gives what was committed since the last call, oldest first. After a throw, the next call misses nothing. */
  async poll(): Promise<CommittedMessage[]> {
    this.cursors ??= await this.start();
    const results = await Promise.all((this.cursors ?? []).map((cursor) => this.readOn(cursor)));
    this.cursors &&= results.flatMap(({ cursors }) => cursors);
    this.isBehind = results.some(({ isBehind }) => isBehind);
    return results.flatMap(({ messages }) => messages).sort((a, b) => a.committedAt - b.committedAt);
  }

  private async start(): Promise<JournalCursor[] | undefined> {
    const { value: layout } = await Document.read<Layout>(this.context, LAYOUT);
    if (!layout) {
      // Nothing has been committed yet, so all that comes is new.
      if (this.since === Infinity) this.since = -Infinity;
      return undefined;
    }
    const journals = Array.from({ length: layout.shards }, (_, index) => new Journal(layout.shards, index));
    return Promise.all(
      journals.map(async (journal) => {
        const { value: manifest } = await Document.read<Manifest>(this.context, journal.manifestPk);
        const skipUpTo = await this.lastEntryBefore(journal, manifest?.head ?? 0);
        // The last entry is read again, since it may be the one that seals the journal.
        return { journal, next: Math.max(skipUpTo, 1), skipUpTo, manifest, lookahead: 4 };
      }),
    );
  }

  /** A binary search. An entry that is missing has expired if it is below `knownHead`, and is otherwise still to come. */
  private async lastEntryBefore(journal: Journal, knownHead: number): Promise<number> {
    const isBefore = async (number: number): Promise<boolean> => {
      const pk = journal.entryPk(number);
      const item = (await this.store.read([pk])).get(pk);
      if (!item) return number <= knownHead;
      return this.since === Infinity || ((await journal.open(this.context, item))?.contents.facts.at ?? 0) < this.since;
    };
    let low = this.since === Infinity ? knownHead : 0;
    let high = knownHead + 1;
    for (let step = 1; await isBefore(high); step *= 2) [low, high] = [high, high + step];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (await isBefore(middle)) low = middle;
      else high = middle;
    }
    return low;
  }

  private async readOn(
    cursor: JournalCursor,
  ): Promise<{ messages: CommittedMessage[]; cursors: JournalCursor[]; isBehind: boolean }> {
    const { journal, skipUpTo, lookahead, manifest: { head = 0, lost = [] } = {} } = cursor;
    const numbers: number[] = [];
    for (let number = cursor.next; numbers.length < lookahead; number++) {
      const gap = lost.find(([from, to]) => number >= from && number <= to);
      if (gap) number = gap[1];
      else numbers.push(number);
    }
    const items = await this.store.read([journal.manifestPk, ...numbers.map((number) => journal.entryPk(number))]);
    const messages: CommittedMessage[] = [];
    let { next } = cursor;
    let count = 0;
    for (const number of numbers) {
      const item = items.get(journal.entryPk(number));
      if (!item && number > head) break;
      [next, count] = [number + 1, count + 1];
      const contents = item && (await journal.open(this.context, item))?.contents;
      if (contents && number > skipUpTo) for (const message of messagesIn(contents)) messages.push(message);
      const shards = contents?.facts.splitInto;
      if (shards) return { messages, cursors: successorsOf(journal, shards, next), isBehind: true };
    }
    const { value: manifest } = await Document.from<Manifest>(this.context, journal.manifestPk, items);
    const isBehind = count === lookahead;
    const ahead = Math.min(MOST_ENTRIES_PER_POLL, isBehind ? 4 * lookahead : count + 2);
    return { messages, cursors: [{ journal, next, skipUpTo, manifest, lookahead: ahead }], isBehind };
  }
}

/** An outbox with an `origin` is a copy, which a checkpoint carried forward because it was not delivered yet. */
function messagesIn({ outboxes, facts }: EntryContents): CommittedMessage[] {
  return outboxes
    .filter(({ origin }) => origin === undefined)
    .flatMap(decodeOutbox)
    .map((message) => ({ ...message, committedAt: facts.at }));
}

/** Their numbering goes on from that of the sealed journal. */
function successorsOf(sealed: Journal, shards: number, next: number): JournalCursor[] {
  return Array.from({ length: shards / sealed.shards }, (_, step) => ({
    journal: new Journal(shards, sealed.index + step * sealed.shards),
    next,
    skipUpTo: 0,
    lookahead: 4,
  }));
}
