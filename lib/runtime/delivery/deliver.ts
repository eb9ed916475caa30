// Delivery. Whoever commits an entry sends its outboxes straight away, and writes a receipt. An outbox whose destination
// failed, or whose writer died, stays in the journal, and later invocations send it, oldest first. Destinations are
// served apart, so one that is down holds up no other.
import pMap from "p-map";
import type { Journal } from "../commit/journal";
import type { PendingOutbox } from "../commit/journal-view";
import type { Invocation } from "../invocation";
import { DeadLetterError } from "./dispatcher";
import { decodeOutbox, type OutboxMessage, type Route, sendableForm } from "./message";
import { markSent, readReceipts, type Receipt, writeReceipt } from "./receipts";
import type { Message } from "./sink";

/** How long an outbox is left to the invocation that committed it. */
export const DELIVERY_LEASE = 30_000;
/** After a failure a destination is left alone for this many times as long as the attempt took. */
const REST_FACTOR = 10;
/** Up to this many earlier outboxes are taken to be on their way. More than that is a backlog. */
const MOST_IN_FLIGHT = 8;
const MOST_OUTBOXES_PER_SEND = 64;
const MOST_BYTES_PER_SEND = 512 * 1024;
const MESSAGES_PER_SEND = 200;
/** After this long the rest is left to the timers function, so that a slow destination holds up no partition. */
const LONGEST_DELIVERY = 10_000;

export interface DeliveryScope {
  /** The entries that this invocation has committed. */
  readonly own: readonly number[];
  /**
   * What to send of other entries: only what must go before its own; also what has failed or outlasted its lease; or
   * everything, for a retry, since the attempt before may have died between its commit and its send.
   */
  readonly others: "blocking" | "abandoned" | "all";
}

/** Sends what the scope asks for. A destination's failure goes into the report, and is not thrown. */
export async function deliver(invocation: Invocation, journal: Journal, scope: DeliveryScope): Promise<void> {
  const changed = new Map<number, Receipt>();
  const routes = [...journal.view.unsent.keys()];
  const results = await Promise.allSettled(
    routes.map((route) => new RouteDelivery(invocation, journal, route, changed).run(scope)),
  );
  await pMap(changed, ([origin, receipt]) => writeReceipt(invocation, journal, origin, receipt), {
    concurrency: invocation.settings.concurrency,
  });
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

/** The work for one destination. */
class RouteDelivery {
  private readonly stopAt: number;
  private hasFailed = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly journal: Journal,
    private readonly route: Route,
    /** The receipts to write, which the destinations of one entry share. */
    private readonly changed: Map<number, Receipt>,
  ) {
    this.stopAt = invocation.now() + LONGEST_DELIVERY;
  }

  async run({ own, others }: DeliveryScope): Promise<void> {
    const { invocation, journal, route } = this;
    const pending = journal.view.pending(route);
    const mine = pending.filter(({ origin }) => own.includes(origin));
    if (mine.length === 0 && others === "blocking") return;
    const resumeAt = invocation.failingRoutes.get(route);
    if (others !== "all" && resumeAt !== undefined && invocation.now() < resumeAt) return this.giveUp(mine);

    const isBacklog = resumeAt !== undefined || pending.length - mine.length > MOST_IN_FLIGHT;
    const blocking = isBacklog && pending.length > MOST_OUTBOXES_PER_SEND ? [] : sharingKeys(pending, mine);
    if (others === "blocking" && !isBacklog && blocking.length === 0) return void (await this.send(mine, new Map()));

    // The first round is small, so that a destination that is still down costs few reads.
    for (let size = MOST_IN_FLIGHT; pending.length > 0; size = MOST_OUTBOXES_PER_SEND) {
      const round = takeRound(pending, size);
      const receipts = await readReceipts(
        invocation,
        journal,
        round.filter((outbox) => !mine.includes(outbox)),
      );
      const isDue = (outbox: PendingOutbox): boolean => {
        const receipt = receipts.get(outbox.origin)?.[route];
        if (receipt !== undefined) return receipt !== true;
        const isAbandoned = outbox.entry !== outbox.origin || invocation.now() >= outbox.at + DELIVERY_LEASE;
        return others === "all" || isAbandoned || mine.includes(outbox) || blocking.includes(outbox);
      };
      if (!(await this.send(round.filter(isDue), receipts)) || !this.hasTime()) break;
    }
    this.giveUp(mine.filter((outbox) => pending.includes(outbox)));
  }

  /** Returns false if the destination failed. */
  private async send(outboxes: readonly PendingOutbox[], receipts: ReadonlyMap<number, Receipt>): Promise<boolean> {
    const { journal, route } = this;
    if (outboxes.length === 0) return true;
    // For each outbox, `through` lists the places of the messages that have got through, which a receipt stores.
    const places = new Map<Message, { through: number[]; place: number }>();
    const progress = outboxes.map((outbox) => {
      const through = [...((receipts.get(outbox.origin)?.[route] as number[] | undefined) ?? [])];
      const before = new Set(through);
      decodeOutbox(outbox).forEach(
        (message, place) => before.has(place) || places.set(sendableForm(message), { through, place }),
      );
      return through;
    });
    const onSent = (message: Message): unknown => places.get(message)!.through.push(places.get(message)!.place);
    const messages = [...places.keys()];
    let isUp = true;
    for (let at = 0; isUp && at < messages.length && (at === 0 || this.hasTime()); at += MESSAGES_PER_SEND) {
      isUp = await this.dispatch(messages.slice(at, at + MESSAGES_PER_SEND), onSent);
    }
    outboxes.forEach((outbox, index) => {
      const isSent = progress[index].length === outbox.count;
      const before = receipts.get(outbox.origin);
      if (isSent) markSent(journal, outbox);
      const isNews = isSent || progress[index].length !== (before?.[route] as number[] | undefined)?.length;
      if (isNews) this.record(outbox, isSent || progress[index], before);
    });
    return isUp;
  }

  /** Returns false if the destination failed. A refused message that must wait stays unsent, and the others go on. */
  private async dispatch(messages: readonly Message[], onSent: (message: Message) => void): Promise<boolean> {
    const { invocation, route } = this;
    const startedAt = invocation.now();
    try {
      await invocation.dispatcher.send(route, messages, onSent);
      if (!this.hasFailed) invocation.failingRoutes.delete(route);
      return true;
    } catch (error) {
      this.hasFailed = true;
      invocation.failingRoutes.set(route, invocation.now() + REST_FACTOR * (invocation.now() - startedAt));
      invocation.report.deliveryErrors.set(route, error);
      return error instanceof DeadLetterError;
    }
  }

  private hasTime(): boolean {
    return this.invocation.now() < this.stopAt;
  }

  /** Writes empty receipts, so that others may send these without waiting for `DELIVERY_LEASE`. */
  private giveUp(outboxes: readonly PendingOutbox[]): void {
    for (const outbox of outboxes) this.record(outbox, []);
  }

  private record({ origin }: PendingOutbox, result: true | number[], stored?: Receipt): void {
    this.changed.set(origin, { ...stored, ...this.changed.get(origin), [this.route]: result });
  }
}

/** The outboxes of others that hold a message of one of the same keys. A key's alerts must go out in their order. */
function sharingKeys(pending: readonly PendingOutbox[], mine: readonly PendingOutbox[]): PendingOutbox[] {
  const earlier = pending.filter((outbox) => !mine.includes(outbox) && outbox.origin < (mine.at(-1)?.origin ?? 0));
  if (earlier.length === 0) return [];
  const nameOf = ({ key, id }: OutboxMessage): string => key?.join() ?? id;
  const keys = new Set(mine.flatMap(decodeOutbox).map(nameOf));
  return earlier.filter((outbox) => decodeOutbox(outbox).some((message) => keys.has(nameOf(message))));
}

function takeRound(pending: PendingOutbox[], most: number): PendingOutbox[] {
  let count = 0;
  for (let bytes = 0; count < Math.min(most, pending.length) && bytes < MOST_BYTES_PER_SEND; count++) {
    bytes += pending[count].bytes.length;
  }
  return pending.splice(0, count);
}
