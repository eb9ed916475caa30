// The commit protocol. The keys are divided into shards, and each shard has a journal: a log of numbered items. A batch
// commits by writing the next one, on condition that it does not exist. That one entry holds the new state of each key
// that the batch changed, its alerts and its offsets, so the condition is at once the fence against other writers, the
// check that each record counts once, and the commit of the outbox. A flush later moves the keys that outlive the
// journal to items of their own.
//
// Invariants:
// 1. A key's state is its newest in its shard's journal; failing that, its item; failing that, empty.
// 2. A writer has read every entry before its own. If those changed a key, an offset or the rules' generation that it
//    computed from, it computes again (transaction.ts).
// 3. Memory is only a cache. It takes in an entry only once the table is known to hold it.
// 4. A number is used once. Entries expire long after they are flushed, and every invocation first reads the manifest,
//    which says where the journal starts. After a loss, numbering skips all that could have been used (recovery.ts).
// 5. An item never goes back to an older state: it carries its entry's number, and a write must raise that. A flush is
//    announced in the journal first, so every later state of its keys is marked as needing a flush too (flush.ts).
// 6. The journal's start moves only past entries whose live keys are in items, and whose offsets and unsent alerts are
//    repeated in a later entry.
// 7. An alert is sent only from an entry, and leaves the journal only when a receipt shows that it was delivered.
// 8. A partition's progress is in one journal, its home, and is written only after every other shard has its records.
import { randomUUID } from "node:crypto";
import type { Notice } from "../../engine/output/alert";
import type { JournalLimits } from "../limits";
import { Document, type DocumentContext, updateDocument } from "./document";
import { decodeEntry, encodeEntry, type EntryContents, type OutboxName } from "./entry";
import { FORMAT, refuseNewerFormat, UnreadableError } from "./envelope";
import { JournalView } from "./journal-view";
import { ReadAhead } from "./read-ahead";
import { lastEntryAfter, recoverJournal } from "./recovery";
import { expiryAt, type StoredItem } from "./store";

/** Says where a journal is. It never expires. */
export interface Manifest {
  readonly start: number;
  /** An entry that is known to have been written. */
  readonly head: number;
  /** Ranges of numbers that readers pass over, since their entries were lost. */
  readonly lost?: readonly (readonly [from: number, to: number])[];
}

export interface JournalContext extends DocumentContext {
  readonly limits: JournalLimits;
  now(): number;
  announce(notices: readonly Notice[]): Promise<void>;
  /** Set by a command that only looks, and so must repair nothing. */
  readonly isReadOnly?: boolean;
}

/** How long an entry stays in the table, and so how long a stack can be stopped without losing state. */
export const ENTRY_LIFE = 14 * 86_400_000;

/** An entry's item holds the entry itself, or the name and number of its parts. */
const WHOLE = 0;
const IN_PARTS = 1;
const MOST_ENTRIES_PER_READ = 1_000;
const COLD_LOOKAHEAD = 4;
/** Far more than the clocks of two functions, or a function's and DynamoDB's, can differ by. */
const CLOCK_MARGIN = 3_600_000;

/** An entry that is encoded and ready for `offer`. Its parts, if it has any, are written already. */
export interface PreparedEntry {
  readonly contents: EntryContents;
  readonly body: Buffer;
  readonly size: number;
}

/** One shard's journal in the table, and this process's view of it. */
export class Journal {
  readonly name: string;
  view: JournalView;
  /** Outboxes that this process knows to be delivered. Its next entry tells the others. */
  readonly newlySent: OutboxName[] = [];
  private lost: NonNullable<Manifest["lost"]> = [];
  private isLoaded = false;
  private readonly readAhead = new ReadAhead();
  /** How many entries `firstPks` last asked for. */
  private askedAhead = 0;
  /** The entry after which `confirmEnd` last found nothing. */
  private searchedAfter = 0;

  constructor(
    readonly shards: number,
    readonly index: number,
  ) {
    this.name = `${shards}.${index}`;
    this.view = new JournalView(1, 0, 1 / shards);
  }

  get manifestPk(): string {
    return `journal#${this.name}`;
  }

  entryPk(number: number): string {
    return `journal#${this.name}#${number}`;
  }

  /** What `catchUp` reads first. A caller can read these together with items of its own. */
  firstPks(now: number): string[] {
    this.askedAhead = this.isLoaded ? this.readAhead.countAt(now) : 0;
    return [this.manifestPk, ...this.numbersAhead(this.askedAhead).map((number) => this.entryPk(number))];
  }

  /**
   * Applies the entries that others have written. `items` is the answer to a read of `firstPks`, and `knownHead` an
   * entry that was seen to exist before this call.
   */
  async catchUp(context: JournalContext, items?: Map<string, StoredItem>, knownHead = 0): Promise<void> {
    items ??= await context.store.read(this.firstPks(context.now()));
    const { value: manifest } = await Document.from<Manifest>(context, this.manifestPk, items);
    if (manifest) {
      const isCold = this.adopt(manifest);
      const first = isCold ? undefined : { items, count: this.askedAhead };
      if (await this.readOn(context, Math.max(knownHead, manifest.head), first)) return this.confirmEnd(context);
    }
    // A flush or a repair may explain what is missing, if it came after the manifest was read.
    const latest = await Document.read<Manifest>(context, this.manifestPk);
    if (JSON.stringify(latest.value) === JSON.stringify(manifest))
      await recoverJournal(context, this, latest, knownHead);
    this.isLoaded = false;
    return this.catchUp(context, undefined, knownHead);
  }

  /** Encodes an entry. One that is too large for an item is written in parts, which count only once it names them. */
  async prepare(context: JournalContext, contents: EntryContents): Promise<PreparedEntry> {
    const bytes = encodeEntry(contents);
    const { partBytes } = context.limits;
    if (bytes.length <= partBytes) return { contents, body: tagged(WHOLE, bytes), size: bytes.length };

    const name = randomUUID();
    const count = Math.ceil(bytes.length / partBytes);
    for (let part = 0; part < count; part++) {
      const body = bytes.subarray(part * partBytes, (part + 1) * partBytes);
      await context.store.write(
        { pk: partPk(name, part), format: FORMAT, body, expiresAt: expiry(context) },
        undefined,
      );
    }
    return { contents, body: tagged(IN_PARTS, Buffer.from(JSON.stringify([name, count]))), size: bytes.length };
  }

  /** Writes the next entry. Returns false if someone else has. */
  async offer(context: JournalContext, { contents, body, size }: PreparedEntry): Promise<boolean> {
    const [number] = this.numbersAhead(1);
    const item = { pk: this.entryPk(number), format: FORMAT, body, expiresAt: expiry(context) };
    if ((await context.store.write(item, undefined)) === undefined) return false;
    // Compression gives small pieces of large buffers, which a cache must not keep alive.
    const copy = <Part extends { bytes: Uint8Array }>(part: Part): Part => ({
      ...part,
      bytes: new Uint8Array(part.bytes),
    });
    this.view.apply(
      number,
      { ...contents, blocks: contents.blocks.map(copy), outboxes: contents.outboxes.map(copy) },
      size,
    );
    this.newlySent.splice(0, contents.facts.sent?.length ?? 0);
    return true;
  }

  /**
   * Writes a journal's first entries and its manifest, unless someone has done so already. Every caller must give the
   * same entries, since one may finish what another began.
   */
  async create(context: JournalContext, start: number, entries: Iterable<EntryContents>): Promise<void> {
    if ((await context.store.read([this.manifestPk])).size > 0) return;
    let head = start - 1;
    for (const contents of entries) {
      const { body } = await this.prepare(context, contents);
      await context.store.write(
        { pk: this.entryPk(++head), format: FORMAT, body, expiresAt: expiry(context) },
        undefined,
      );
    }
    await updateDocument<Manifest>(context, this.manifestPk, (made) => (made ? undefined : { start, head }));
  }

  /** Gives `undefined` for an entry that is damaged, or has lost a part. */
  async open(
    context: JournalContext,
    item: StoredItem,
  ): Promise<{ contents: EntryContents; size: number } | undefined> {
    refuseNewerFormat(item);
    try {
      const bytes = item.body[0] === WHOLE ? item.body.subarray(1) : await joinParts(context, item);
      return { contents: decodeEntry(bytes), size: bytes.length };
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      await context.onDamage(item, error);
      return undefined;
    }
  }

  /**
   * DynamoDB deletes expired items in any order. So where the last entry that was read may have expired, what looks like
   * the journal's end can be a gap, and the entries beyond it are searched for.
   */
  private async confirmEnd(context: JournalContext): Promise<void> {
    const { head, entries } = this.view;
    const age = context.now() - (entries.at(-1)?.at ?? Infinity);
    if (age < ENTRY_LIFE - CLOCK_MARGIN || this.searchedAfter === head) return;
    const last = await lastEntryAfter(context, this, head);
    if (last > head) return this.catchUp(context, undefined, last);
    this.searchedAfter = head;
  }

  /** Starts the view afresh if it cannot be brought up to date, and returns whether it did. */
  private adopt({ start, lost = [] }: Manifest): boolean {
    const isUsable = this.isLoaded && start <= this.view.head + 1 && lost.length === this.lost.length;
    this.lost = lost;
    if (isUsable) return false;
    this.view = new JournalView(start, start - 1, 1 / this.shards);
    this.view.hasLostEntries = lost.length > 0;
    this.isLoaded = true;
    return true;
  }

  /** Reads to the journal's end. Returns false if an entry that must exist is missing or damaged. */
  private async readOn(
    context: JournalContext,
    knownHead: number,
    first?: { items: Map<string, StoredItem>; count: number },
  ): Promise<boolean> {
    const { view } = this;
    const from = view.head;
    // One read is not atomic: it may miss entry 7 and find entry 8, if both were written meanwhile. So an entry counts
    // as lost only if it was known to exist before the read began.
    let mustExist = first ? 0 : knownHead;
    let count = first?.count ?? Math.min(MOST_ENTRIES_PER_READ, knownHead - view.head + COLD_LOOKAHEAD);
    for (let items = first?.items; ; items = undefined) {
      const numbers = this.numbersAhead(count);
      const found = items ?? (await context.store.read(numbers.map((number) => this.entryPk(number))));
      for (const number of numbers) {
        const item = found.get(this.entryPk(number));
        if (!item && number <= mustExist) return false;
        if (!item) break;
        const entry = await this.open(context, item);
        if (!entry) return false;
        view.apply(number, entry.contents, entry.size);
      }
      mustExist = Math.max(knownHead, mustExist, numbers.findLast((number) => found.has(this.entryPk(number))) ?? 0);
      const misses = numbers.filter((number) => number > view.head).length;
      if (this.numbersAhead(1)[0] > mustExist && misses >= (first ? 1 : 2)) break;
      // A warm cache is seldom much further behind than usual, and each number that is asked for costs a read unit.
      count = Math.min(MOST_ENTRIES_PER_READ, Math.max(items ? count : 2 * count, COLD_LOOKAHEAD));
    }
    if (first) this.readAhead.record(context.now(), view.head - from);
    return true;
  }

  private numbersAhead(count: number): number[] {
    const numbers: number[] = [];
    for (let number = this.view.head + 1; numbers.length < count; number++) {
      const gap = this.lost.find(([from, to]) => number >= from && number <= to);
      if (gap) number = gap[1];
      else numbers.push(number);
    }
    return numbers;
  }
}

/** The items that hold an entry which is too large for its own. */
export function partsOf({ body }: StoredItem): string[] {
  if (body[0] === WHOLE) return [];
  const [, name, count] = /^\["([\w-]{36})",(\d{1,5})\]$/.exec(Buffer.from(body.subarray(1)).toString()) ?? [];
  if (!name) throw new UnreadableError("it is no journal entry");
  return Array.from({ length: Number(count) }, (_, part) => partPk(name, part));
}

async function joinParts({ store }: JournalContext, item: StoredItem): Promise<Buffer> {
  const pks = partsOf(item);
  const parts = await store.read(pks);
  if (parts.size < pks.length) throw new UnreadableError("one of its parts is missing");
  return Buffer.concat(pks.map((pk) => parts.get(pk)!.body));
}

function partPk(name: string, part: number): string {
  return `journal#part#${name}#${part}`;
}

function tagged(tag: number, bytes: Uint8Array): Buffer {
  return Buffer.concat([Uint8Array.of(tag), bytes]);
}

function expiry({ now }: JournalContext): number {
  return expiryAt(now() + ENTRY_LIFE);
}
