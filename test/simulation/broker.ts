import type { SourceRecord } from "../../lib/formats/source";
import type { Invocation, World } from "./world";

/** How long before it lies in the log an honest producer may stamp a record. */
const WRITE_DELAY = 2_000;

export interface SimulatedRecord extends SourceRecord {
  readonly log: Log;
  /** None for a tombstone, and for a record that must be rejected. `n` is its place in `Broker.records`. */
  readonly event?: { n: number; user: string; shop: string; k: string; v: number; t: number };
  readonly writtenAt: number;
  /** Its producer kept to what the settings assume, so no watermark may pass it unread. */
  punctual: boolean;
}

/** One partition of one topic. A topic that is made anew has new ones. */
export class Log {
  readonly records: SimulatedRecord[] = [];
  latestEvent = -Infinity;
  stalledUntil = -Infinity;
  /** The invocation whose end the event source mapping waits for. */
  owner: Invocation | undefined;
  /** The consumer group's offset. */
  committed = 0;

  constructor(
    readonly topic: string,
    readonly partition: number,
    public end: number,
  ) {}

  from(offset: number) {
    return this.records.filter((record) => record.offset >= offset);
  }
}

/** Kafka, its producers, and the event source mapping. */
export class Broker {
  /** Of all topics, in the order of their writing. */
  readonly records: SimulatedRecord[] = [];
  logs: Log[];
  wasRemade = false;
  /** Whether the probe tells the consumer group's offsets, which stand in for progress that was lost. */
  showsPositions = false;
  /** Where each user's records go, if they go to one partition. */
  private readonly homes: number[];

  constructor(private readonly world: World) {
    const { topics, partitions, users, firstOffset } = world.scenario;
    this.logs = topics.flatMap((topic) =>
      Array.from({ length: partitions }, (_, partition) => new Log(topic, partition, firstOffset)),
    );
    this.homes = Array.from({ length: users }, () => world.random.between(0, this.logs.length - 1));
  }

  produce() {
    const { world, homes, logs } = this;
    const { random, scenario, now } = world;
    const user = random.between(0, homes.length - 1);
    const log = scenario.usersSpanPartitions ? random.pick(logs) : logs[homes[user]];
    const { timestamp, t } = this.timesFor(log);
    const [shop, k, v] = [`s${random.between(0, 1)}`, random.pick([...scenario.kinds]), random.between(1, 5)];
    const event = {
      n: this.records.length,
      user: `u${user}`,
      peer: `u${random.between(0, homes.length - 1)}`,
      shop,
      k,
      v,
      t,
      ...(scenario.topics.length > 1 && { _source: log.topic }),
    };
    const bad = world.strikes("bad record");
    const tooFarAhead = scenario.inEventTime ? [JSON.stringify({ ...event, t: now + 36_000_000 })] : [];
    const text = bad ? random.pick([null, '{"n":', "[]", ...tooFarAhead]) : JSON.stringify(event);
    const punctual = scenario.inEventTime
      ? t >= Math.max(now, log.latestEvent) - scenario.settings.maxOutOfOrder
      : timestamp < 0 || timestamp >= now - WRITE_DELAY;
    const record = {
      topic: log.topic,
      partition: log.partition,
      offset: log.end++,
      timestamp,
      key: null,
      headers: [],
      value: text === null ? null : Buffer.from(text),
      log,
      event: bad ? undefined : event,
      writtenAt: now,
      // Until a new topic's first records are read, its offsets cannot be told from the old one's.
      punctual: punctual && !this.wasRemade,
    };
    log.latestEvent = Math.max(log.latestEvent, t);
    log.records.push(record);
    this.records.push(record);
    world.note(
      () =>
        `record ${log.topic}-${log.partition}@${record.offset}, stamped ${timestamp - now}, time ${t - now}: ${text}`,
    );
    if (world.strikes("transaction marker")) log.end++;
  }

  /** What befalls the topic and its consumer group. `hasBegun` says whether a batch has found out which topic it is of. */
  disturb(hasBegun: (invocation: Invocation) => boolean) {
    const { world, logs } = this;
    const log = world.random.pick(logs);
    if (world.strikes("stalled partition")) log.stalledUntil = world.now + world.random.time(3_000, 15_000);
    const partitions = logs.filter(({ topic }) => topic === log.topic).length;
    if (partitions < 4 && world.strikes("new partition"))
      this.homes.push(logs.push(new Log(log.topic, partitions, 0)) - 1);
    if (world.strikes("group reset")) {
      log.committed = world.random.between(0, log.committed);
      log.owner = undefined;
    }
    const isRecognisable = world.scenario.firstOffset === 0 || logs.every(({ committed }) => committed > 5);
    if (this.wasRemade || !isRecognisable || !world.strikes("topic made anew")) return;
    for (const invocation of world.invocations) if (!hasBegun(invocation)) world.kill(invocation);
    // No probe can see them any more, so a batch that still holds some may find them late.
    for (const old of logs) for (const record of old.from(old.committed)) record.punctual = false;
    this.logs = logs.map(({ topic, partition }) => new Log(topic, partition, 0));
    this.wasRemade = true;
    world.pass(100);
  }

  /** Adds users whose keys have no past. */
  addUsers(count: number) {
    while (count-- > 0) this.homes.push(this.world.random.between(0, this.logs.length - 1));
  }

  /** Gives partitions to another consumer, while the invocation that has them lives on. */
  rebalance() {
    const owned = this.logs.filter(({ owner }) => owner);
    if (owned.length === 0 || !this.world.strikes("rebalance")) return;
    const { owner } = this.world.random.pick(owned);
    owner.dismiss();
    if (this.world.random.chance(0.7)) this.world.pause(owner);
  }

  /** The next records of some of the free partitions, cut anywhere. */
  nextBatch() {
    const { random, now, healed, scenario } = this.world;
    const free = this.logs.filter((log) => !log.owner && (healed || (log.stalledUntil <= now && random.chance(0.7))));
    // With no faults left to meet, small batches would only cost time.
    const size = () => (healed ? Infinity : random.between(1, scenario.largestBatch));
    return free.flatMap((log) => log.from(log.committed).slice(0, size()));
  }

  hand(records: SimulatedRecord[], invocation: Invocation) {
    for (const { log } of records) log.owner = invocation;
    invocation.dismiss = () => {
      for (const { log } of records) if (log.owner === invocation) log.owner = undefined;
      invocation.dismiss = undefined;
    };
    invocation.onEnd = (succeeded) => {
      const own = records.filter(({ log }) => log.owner === invocation);
      const acknowledged = succeeded && !this.world.strikes("lost acknowledgement");
      for (const { log, offset } of own) {
        log.owner = undefined;
        if (acknowledged) log.committed = offset + 1;
      }
    };
  }

  get isConsumed() {
    return this.logs.every((log) => log.from(log.committed).length === 0);
  }

  probe = (unread) => this.world.call("probe", () => ({ time: this.world.now, partitions: this.ends(unread) }));

  private ends(unread) {
    return this.logs.map((log) => {
      const { topic, partition, end } = log;
      const position = this.showsPositions ? log.committed : undefined;
      const asked = unread.find((own) => own.topic === topic && own.partition === partition)?.offset ?? position ?? 0;
      return { topic, partition, offset: end, position, drained: log.from(asked > end ? 0 : asked).length === 0 };
    });
  }

  /** A topic is recognised by its first record's timestamp, so that one is true. */
  private timesFor(log: Log) {
    const { random, scenario, now } = this.world;
    const t = now - random.time(0, scenario.settings.maxOutOfOrder);
    if (log.records.length === 0 || !this.world.strikes("skewed clock")) return { timestamp: now, t };
    const skewed = now + random.pick([random.time(-WRITE_DELAY, 0), random.time(-9_000, 9_000)]);
    return { timestamp: random.pick([skewed, skewed, now, -1]), t: skewed };
  }
}
