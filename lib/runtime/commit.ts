import pMap from "p-map";
import { advanceKey, type KeyWork } from "./advance-key";
import { keepAside } from "./aside";
import { dueByWatermark } from "./due";
import { refuseNewerFormat, UnreadableError } from "./envelope";
import { Findings } from "./findings";
import type { Route } from "./letter";
import { MAX_TIME } from "./limits";
import { pagePksOf, withOutbox, withoutOutbox } from "./outbox";
import type { Pass } from "./pass";
import { publish } from "./publish";
import { addCounts } from "./report";
import type { Item, StoredItem } from "./store";

/** Outboxes are cleared this many at a time, so that the retry of a batch that a slow sink has timed out resumes. */
const OUTBOXES_PER_SEND = 100;

/** Each conflict is another invocation's commit, so someone always gets on. */
const MAX_CONFLICTS = 50;

interface Job extends KeyWork {
  finished: boolean;
  conflicts: number;
  /** The committed item, while it has an outbox. */
  unsent?: StoredItem;
}

/**
 * Takes keys through read, advance, commit, publish and clear, with the items of `keysAtOnce` in memory. Gives the error
 * of each key that failed, by pk.
 */
export async function commitKeys(
  works: readonly KeyWork[],
  pass: Pass,
  keysAtOnce = 1_000,
): Promise<Map<string, unknown>> {
  const failures = new Map<string, unknown>();
  const brokenRoutes = new Map<Route, unknown>();
  for (let start = 0; start < works.length; start += keysAtOnce) {
    let jobs = works.slice(start, start + keysAtOnce).map((work): Job => ({ ...work, finished: false, conflicts: 0 }));
    while (jobs.length > 0) {
      await new Round(pass, failures, brokenRoutes).run(jobs);
      jobs = jobs.filter(({ pk, finished }) => !finished && !failures.has(pk));
    }
  }
  return failures;
}

/** One read of some keys, and what follows from it. A key that meets a conflict or fills its outbox needs another. */
class Round {
  constructor(
    private readonly pass: Pass,
    private readonly failures: Map<string, unknown>,
    private readonly brokenRoutes: Map<Route, unknown>,
  ) {}

  async run(jobs: readonly Job[]): Promise<void> {
    const { parts, report } = this.pass;
    const items = await parts.store.read(jobs.map(({ pk }) => pk));
    report.keysRead += jobs.length;
    await this.forEach(jobs, (job) => this.commit(job, items.get(job.pk)));

    const senders = jobs.filter(({ unsent }) => unsent);
    for (let start = 0; start < senders.length; start += OUTBOXES_PER_SEND) {
      await this.sendAndClear(senders.slice(start, start + OUTBOXES_PER_SEND));
    }
  }

  private async sendAndClear(senders: readonly Job[]): Promise<void> {
    const { parts, courier } = this.pass;
    const items = senders.map(({ unsent }) => unsent!);
    const errors = await publish(items, parts.store, courier, this.brokenRoutes);
    await this.forEach(senders, async (job) => {
      const item = job.unsent!;
      job.unsent = undefined;
      if (errors.has(item)) await this.recover(job, item, errors.get(item));
      else await this.write(job, withoutOutbox(item), item);
    });
  }

  /** One key's failure stops no other, and no call is left running behind the invocation's end. */
  private async forEach(jobs: readonly Job[], step: (job: Job) => Promise<void>): Promise<void> {
    const { concurrency } = this.pass.parts.settings;
    await pMap(jobs, (job) => step(job).catch((error: unknown) => this.failures.set(job.pk, error)), { concurrency });
  }

  private async commit(job: Job, stored: StoredItem | undefined): Promise<void> {
    const { parts, report } = this.pass;
    if (stored) refuseNewerFormat(stored);
    // What an earlier attempt left goes out first, so an outbox never grows while a sink is down.
    if (stored?.outbox) return void (job.unsent = stored);
    if (!stored && job.arrivals.length === 0) return void (job.finished = true);

    const { item, findings, claims, finished } = await advanceKey(job, stored, this.pass);
    if (item) {
      for (const partition of claims) await partition.claim();
      const written = await this.write(job, findings.isEmpty ? item : await withOutbox(item, findings, parts), stored);
      if (!written) return;
      if (written.outbox) job.unsent = written;
    }
    addCounts(report.rules, findings.counts);
    job.finished = finished;
  }

  private async write(job: Job, item: Item, over: StoredItem | undefined): Promise<StoredItem | undefined> {
    const { parts, report } = this.pass;
    const writeId = await parts.store.write(item, over?.writeId);
    if (writeId !== undefined) {
      report.keysWritten++;
      return { ...item, writeId };
    }
    report.conflicts++;
    job.finished = false;
    if (++job.conflicts < MAX_CONFLICTS) return undefined;
    throw new Error(`${job.pk} was written by others ${job.conflicts} times while this invocation tried to`);
  }

  /** A damaged outbox gives way to the notice that says so. Any other error is passing, and leaves the outbox as it is. */
  private async recover(job: Job, item: StoredItem, error: unknown): Promise<void> {
    if (!(error instanceof UnreadableError)) throw error;
    const { parts } = this.pass;
    const findings = new Findings(parts.destinations, [], "");
    findings.notice(await keepAside(parts.store, item, error));
    for (const page of (await parts.store.read(pagePksOf(item))).values()) await keepAside(parts.store, page, error);
    // The due time was in the outbox too. The earliest of all has the timers work it out again.
    const dueNow = { ...item, due: dueByWatermark(item.pk, -MAX_TIME), expiresAt: undefined };
    await this.write(job, await withOutbox(dueNow, findings, parts), item);
    job.finished = false;
  }
}
