import { Refresher } from "../../lib/catalog/refresh";
import { memoryListSource } from "../../lib/catalog/lists/memory-lists";
import { RuleCache } from "../../lib/catalog/rule-cache";
import { ENTRY_LIFE } from "../../lib/runtime/commit/journal";
import { fireTimers } from "../../lib/runtime/fire-timers";
import { matchBatch } from "../../lib/runtime/match-batch";
import { Runtime } from "../../lib/runtime/runtime";
import { MemorySnapshots } from "../catalog/memory-snapshots";
import { audit } from "./audit";
import { Broker } from "./broker";
import { Ledger } from "./ledger";
import { OLD_FAILURES, OldBatch } from "./old-release";
import { Random } from "./random";
import { ENGINE, LISTS, REGISTRY, RuleTable } from "./rules";
import { scenarioOf } from "./scenario";
import { takeShortcuts } from "./shortcuts";
import { Sinks } from "./sinks";
import { FaultyStore } from "./table";
import { Injected, type Invocation, Violation, World } from "./world";

const BATCH_FAILURES = /no rules are published|made anew|another batch|has newer rules|too many unsent alerts|snapshot/;
const NO_FAILURES = /(?!)/;
const SNAPSHOT_FAILURES = /snapshot/;
/** The turns that go on after the last record, so that its timers meet faults too. */
const AFTERMATH = 8;
const LIST_SOURCE = memoryListSource(LISTS, [undefined]);
/** Where the limits are tiny, a sweep may fire only a few of a key's alerts before it has to flush the key. */
const ROUNDS_TO_REST = 200;
/** For this many records after an upgrade, a batch may still go to an old function. */
const OVERLAP = 4;
const DAY = 86_400_000;

/** Runs one seed, and gives how often each fault and rare path was met. Throws if a promise is broken. */
export async function simulate(seed: number, log?: (line: string) => void) {
  const random = new Random(seed);
  const simulation = new Simulation(new World(random, scenarioOf(random), log));
  const undoShortcuts = simulation.world.scenario.isUnabridged ? undefined : takeShortcuts();
  try {
    const { records, stops } = simulation.world.scenario;
    if (stops) {
      await simulation.storm(records / 2, 0);
      await simulation.stop();
    }
    await simulation.storm(records, AFTERMATH);
    await simulation.comeToRest();
    audit(simulation);
  } catch (cause) {
    throw new Error(`seed ${seed}: ${cause.message}\nSee it happen: npm run simulate -- --seed ${seed}`, { cause });
  } finally {
    undoShortcuts?.();
  }
  return simulation.world.counts;
}

/** A deployment: the real runtime and catalog, among simulated services. */
export class Simulation {
  readonly broker: Broker;
  readonly rules: RuleTable;
  readonly ledger: Ledger;
  readonly sinks: Sinks;
  private readonly store: FaultyStore;
  /** As the latest deployment has it. */
  private shards: number;
  private readonly snapshots;
  /** Warm instances that no invocation is using. */
  private readonly idle = { match: [] as Runtime[], timers: [] as Runtime[], refreshers: [] as Refresher[] };
  private readonly revisionsRead = new Map<Invocation, number>();
  private publishedRevision = -1;
  private readonly stored = new MemorySnapshots();
  /** The item of the snapshot that is damaged, until a poll has ended since. */
  private damage: string | undefined;

  constructor(readonly world: World) {
    this.broker = new Broker(world);
    this.rules = new RuleTable(world);
    this.ledger = new Ledger(world, this.broker);
    this.sinks = new Sinks(world);
    this.store = new FaultyStore(world, this.ledger);
    this.shards = world.scenario.settings.shards;
    this.snapshots = this.watchedSnapshots();
    world.note(() => `${JSON.stringify(world.scenario)}\nrules: ${this.rules.describe()}`);
  }

  /** Goes on until there are this many records, and for `aftermath` turns more. */
  async storm(records: number, aftermath: number) {
    const { world, broker, rules } = this;
    const { random, scenario } = world;
    for (let turnsLeft = aftermath; turnsLeft > 0 || broker.records.length < records;) {
      if (broker.records.length >= records) turnsLeft--;
      else if (random.chance(0.6)) for (let burst = random.between(1, 2); burst > 0; burst--) broker.produce();
      // The model of format 1 has no fence between generations of the rules.
      if (this.oldShare() === 0 && this.running("old") === 0 && world.strikes("rule change")) rules.edit();
      if (world.strikes("long outage")) world.pass(random.pick([70_000, 3_600_000]));
      if (this.shards < 4 && world.strikes("more shards")) this.shards *= 2;
      this.store.expire();
      if (
        !this.damage &&
        this.running("refresh") === 0 &&
        this.publishedRevision >= 0 &&
        world.strikes("damaged snapshot")
      )
        this.damageSnapshot();
      broker.disturb(this.ledger.hasBegun);

      const isBehind = this.publishedRevision < rules.revision || this.damage !== undefined;
      if (isBehind && (this.running("refresh") === 0 || world.strikes("racing refresher"))) await this.refresh();
      for (const worker of this.oldShare() < 1 ? this.workers() : []) {
        if (random.chance(this.running("timers") <= worker.index ? 0.2 : 0.05)) await this.sweep(worker);
      }
      for (let bursts = 0; bursts < 2; bursts++) {
        broker.rebalance();
        if (random.chance(scenario.consumerPace / 2)) await this.match();
        for (let calls = random.between(0, scenario.callsAtOnce); calls > 0 && (await world.step());) calls--;
      }
      world.pass(random.time(0, 900));
    }
  }

  /** With the faults over, every record must be read, every timer fire and every outbox empty. */
  async comeToRest() {
    const { world } = this;
    await this.consumeAll();
    // A long first pause lets the journal forget keys before the timers of their items come due.
    const pauses = [world.scenario.isFlushRace ? 65_000 : 2_000, 65_000];
    const hasTimers = () => this.store.hasDueItems || this.ledger.hasTimers;
    for (let round = 0; round < 3 || hasTimers(); round++) {
      if (round === ROUNDS_TO_REST) throw new Violation("some keys stay due for ever");
      world.pass(pauses[round] ?? 3_700_000);
      for (const worker of this.workers()) await this.finish(this.sweep(worker));
    }
  }

  /** Stops the stack with its timers pending, until none, the oldest or all of its entries have expired. */
  async stop() {
    const { world, broker, idle } = this;
    const { random } = world;
    const forgetInstances = () => (idle.match.length = idle.timers.length = 0);
    await this.consumeAll();
    // A cold start finishes any split that has begun.
    forgetInstances();
    await this.finish(this.sweep(this.workers()[0]));
    world.pass(
      random.pick([13 * DAY, ENTRY_LIFE - random.time(0, 3_000), ENTRY_LIFE - random.time(0, 6_000), 15 * DAY]),
    );
    world.count("stop");
    this.ledger.onExpiry(this.store.expireAll());
    forgetInstances();
    broker.addUsers(2);
    broker.showsPositions = true;
    world.healed = false;
  }

  /** Ends the faults, and reads every record. */
  private async consumeAll() {
    const { world, broker } = this;
    world.healed = true;
    await this.finish(Promise.resolve());
    await this.finish(this.refresh());
    for (let batches = 0; !broker.isConsumed; batches++) {
      if (batches > broker.records.length + ROUNDS_TO_REST) throw new Violation("a partition is blocked");
      await this.finish(this.match());
    }
  }

  private async finish(started: Promise<void>) {
    for (await started; await this.world.step(););
  }

  /** How likely a batch is to go to a function of format 1. */
  private oldShare() {
    const { upgradeAfter } = this.world.scenario;
    const since = this.broker.records.length - upgradeAfter;
    if (upgradeAfter === 0 || this.world.healed || since >= OVERLAP) return 0;
    return since < 0 ? 1 : 0.5;
  }

  private workers() {
    const count = this.world.scenario.sharesTimers ? this.shards : 1;
    return Array.from({ length: count }, (_, index) => ({ index, count }));
  }

  /** Deletes the head, or deletes or cuts short any other one item. */
  private damageSnapshot() {
    const { random } = this.world;
    const { chunks } = this.stored;
    const name = (this.damage = random.chance(0.3) ? "head" : random.pick([...chunks.keys()]));
    if (name === "head") this.stored.head = undefined;
    else if (random.chance(0.5)) chunks.delete(name);
    else chunks.set(name, { ...chunks.get(name), bytes: chunks.get(name).bytes.subarray(1) });
  }

  private running(kind: string) {
    return [...this.world.invocations].filter(({ name }) => name.startsWith(kind)).length;
  }

  private async match() {
    const records = this.broker.nextBatch();
    if (records.length === 0) return;
    const isOld = this.world.random.chance(this.oldShare());
    await this.world.start(isOld ? "old match" : "match", isOld ? OLD_FAILURES : BATCH_FAILURES, (invocation) => {
      this.world.note(
        () =>
          `${invocation.name} gets ${records.map((record) => `${record.topic}-${record.partition}@${record.offset}`)}`,
      );
      this.broker.hand(records, invocation);
      this.ledger.onBatch(records);
      if (isOld) return new OldBatch(this.world, this.coldStart()).run(records);
      return this.onInstance("match", (runtime) => matchBatch(runtime, records));
    });
  }

  private sweep(worker: { index: number; count: number }) {
    if (worker.index > 0) this.world.count("further timers worker");
    return this.world.start("timers", SNAPSHOT_FAILURES, async (invocation) => {
      invocation.isFollower = worker.index > 0;
      const { failures, probeError } = await this.onInstance("timers", (runtime) =>
        fireTimers(runtime, { probe: this.broker.probe, worker }),
      );
      for (const error of [probeError, ...failures.map((failure) => failure.error)]) {
        if (error && !(error instanceof Injected)) throw error;
      }
    });
  }

  private refresh() {
    const { world, rules, snapshots, idle } = this;
    const rows = () =>
      world.call("read the rule table", () => {
        this.revisionsRead.set(world.current, rules.revision);
        return rules.rows;
      });
    const options = {
      ...ENGINE,
      source: { rows, lists: LIST_SOURCE },
      sources: world.scenario.topics,
      snapshots,
      registry: REGISTRY,
      now: () => world.now,
    };
    return world.start("refresh", NO_FAILURES, async (invocation) => {
      const refresher = idle.refreshers.pop() ?? new Refresher(options);
      const { outcome } = await refresher.poll().finally(() => idle.refreshers.push(refresher));
      if (outcome !== "overtaken") {
        this.damage = undefined;
        this.publishedRevision = Math.max(this.publishedRevision, this.revisionsRead.get(invocation));
      }
    });
  }

  /** An instance that crashes is never idle again, so the next invocation starts cold. */
  private async onInstance<T>(kind: "match" | "timers", run: (runtime: Runtime) => Promise<T>) {
    const { world } = this;
    const idle = this.idle[kind];
    const isWarm = idle.length > 0 && !world.strikes("cold start");
    const runtime = isWarm ? idle.splice(world.random.between(0, idle.length - 1), 1)[0] : this.coldStart();
    return run(runtime).finally(() => idle.push(runtime));
  }

  private coldStart() {
    const { world, snapshots } = this;
    const { settings, topics, inEventTime } = world.scenario;
    const onBroken = ({ reason }) => {
      throw new Violation(reason);
    };
    const cache = new RuleCache({ snapshots, registry: REGISTRY, engine: ENGINE, onBroken });
    const read = ({ value }) => {
      const event = value && JSON.parse(value.toString());
      if (Array.isArray(event)) throw new Error("an event must be an object");
      return event ? [{ event, time: inEventTime ? event.t : undefined }] : [];
    };
    return new Runtime({
      store: this.store,
      rules: { current: async () => this.ledger.onRules(await cache.current()) },
      destinations: this.sinks.destinations,
      reader: { sources: topics.map((topic) => ({ name: topic, topic })), inEventTime, splitsRecords: false, read },
      now: () => world.now,
      pause: async () => {},
      settings: { ...settings, shards: this.shards },
    });
  }

  private watchedSnapshots() {
    const { world, stored } = this;
    let headRevision = -1;
    const offer = async (head) => {
      await stored.offerHead(head);
      if ((await stored.getHead()) !== head) return;
      const revision = this.revisionsRead.get(world.current);
      if (revision < headRevision) throw new Violation("a snapshot of older rows replaced one of newer rows");
      headRevision = revision;
    };
    return {
      getHead: () => world.call("read the snapshot's head", () => stored.getHead()),
      offerHead: (head) => world.call(`offer generation ${head.generation}`, () => offer(head)),
      restoreHead: (head) => world.call("restore the head", () => stored.restoreHead(head)),
      getChunk: (name) => world.call("read a chunk", () => stored.getChunk(name)),
      putChunk: (name, bytes) => world.call("write a chunk", () => stored.putChunk(name, bytes)),
      expireChunk: (name, time) =>
        world.call("expire a chunk", () => stored.expireChunk(name, time).then(() => stored.sweep(world.now))),
    };
  }
}
