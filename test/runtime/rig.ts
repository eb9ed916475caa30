import { Refresher } from "../../lib/catalog/refresh";
import { memoryListSource } from "../../lib/catalog/lists/memory-lists";
import { RuleCache } from "../../lib/catalog/rule-cache";
import { readerOf } from "../../lib/lambda/events";
import { environmentOf, readSettings } from "../../lib/lambda/settings";
import { fireTimers } from "../../lib/runtime/fire-timers";
import { JOURNAL_LIMITS } from "../../lib/runtime/limits";
import { matchBatch } from "../../lib/runtime/match-batch";
import { DEFAULT_SETTINGS, Runtime } from "../../lib/runtime/runtime";
import { inspectKey } from "../../lib/runtime/status";
import { Pattern } from "../../lib/rule/builder/pattern";
import { MemorySnapshots } from "../catalog/memory-snapshots";
import { MemoryStore } from "../../lib/connectors/dynamodb/memory-store";

export const START = Date.UTC(2026, 0, 1);
/** How the pk of each entry of the first journal starts. */
export const ENTRY = "journal#1.0#";
export const EVENT_TIME = { timeField: "t" };

export const begin = (kind, skip = undefined) => Pattern.begin(kind, skip).where(`k == '${kind}'`);
export const aThenB = (window = "10s") => begin("a").followedBy("b").where("k == 'b'").within(window);
export const aWithoutB = (window = "10s") => begin("a").notFollowedBy("b").where("k == 'b'").within(window);
export const row = (pattern, more = {}) => ({ id: "r", version: 1, pattern: JSON.stringify(pattern), ...more });

const rigs: Rig[] = [];

// A hook that never ran means that the race or the failure which its test describes did not happen.
globalThis.afterEach?.(() => expect(rigs.splice(0).flatMap(({ hooks }) => hooks.map(({ call }) => call))).toEqual([]));

/** The runtime and the catalog over a table, a topic, sinks and a clock in memory. */
export class Rig {
  now = START;
  store = new MemoryStore();
  snapshots = new MemorySnapshots();
  /** Each partition's records. */
  logs;
  /** The bodies that each sink took, parsed. */
  readonly sent = { alerts: [], notices: [], shadow: [], deadLetters: [] };
  /** Such as `read key#…`, `write watermark` or `send alerts`. */
  calls: string[] = [];
  /** Gives the reason for which a sink refuses a message for good. */
  refusal = (_sink, _message) => undefined;
  readonly settings;
  private readonly options;
  hooks = [];
  lists;
  /** Whether each call is a cold start. */
  isCold = false;
  private environments = new Map<string, Runtime>();

  constructor({
    partitions = 1,
    registry = undefined,
    alertBytes = 1_000_000,
    maxRunAge = undefined,
    timeField = undefined,
    reader = undefined,
    limits = {},
    ...settings
  } = {}) {
    this.logs = Array.from({ length: partitions }, () => []);
    this.settings = { ...DEFAULT_SETTINGS, ...settings, limits: { ...JOURNAL_LIMITS, ...limits } };
    rigs.push(this);
    this.options = { registry, alertBytes, timeField, reader, engine: { key: [["user"]], maxRunAge } };
  }

  static async with(pattern, options = {}) {
    const rig = new Rig(options);
    await rig.deploy(row(pattern));
    // The first call makes the journal. With that done, a test's hooks meet only the calls that it is about.
    await fireTimers(await rig.runtime("timers"));
    rig.calls = [];
    return rig;
  }

  deploy(...rows) {
    return this.refresher(rows).poll();
  }

  /** Appends events, or values as they are. A letter is an event of that kind from the user `u`. */
  write(items, { partition = 0, timestamp = this.now } = {}) {
    const log = this.logs[partition];
    return [...items].map((item) => {
      const event = { user: "u", ...(typeof item === "string" ? { k: item } : item) };
      const value = item === null || Buffer.isBuffer(item) ? item : Buffer.from(JSON.stringify(event));
      log.push({ topic: "events", partition, offset: log.length, timestamp, key: null, value, headers: [] });
      return log.at(-1);
    });
  }

  async process(records, environment = "match") {
    return matchBatch(await this.runtime(environment), records);
  }

  feed(items, where = {}) {
    return this.process(this.write(items, where), where.environment);
  }

  probe = async (_unread) => ({
    time: this.now,
    partitions: this.logs.map((log, partition) => ({ topic: "events", partition, offset: log.length, drained: false })),
  });

  /** Lets this long pass, and then sweeps once. */
  async sweep(after = 0) {
    this.now += after;
    return fireTimers(await this.runtime("timers"), { probe: this.probe });
  }

  /** Sweeps every two seconds, as the timers function does. */
  async wait(duration) {
    for (let waited = 0; waited < duration; waited += 2_000) await this.sweep(2_000);
  }

  /** Runs the action ahead of the first such call after `skipped` others. */
  before(call: string, action, skipped = 0) {
    this.hooks.push({ call, action, skipped });
  }

  failAt(call: string, skipped = 0) {
    this.before(call, () => Promise.reject(new Error(`failed to ${call}`)), skipped);
  }

  count(call: string) {
    return this.calls.filter((made) => made.startsWith(call)).length;
  }

  /** The entries of the first journal. */
  get entries() {
    return [...this.store.items.values()].filter(({ pk }) => pk.startsWith(ENTRY));
  }

  /** The items of keys that were flushed. */
  get keys() {
    return [...this.store.items.values()].filter(({ pk }) => pk.startsWith("key#"));
  }

  /** Each alert as its events' `n`, or else their kinds. */
  get alerts() {
    return this.sent.alerts.map(({ events }) =>
      Object.values(events)
        .flat()
        .map(({ n, k }) => n ?? k)
        .join(""),
    );
  }

  async inspect(user = "u") {
    const { rules } = await (await this.runtime("match")).dependencies.rules.current();
    return inspectKey(this.store, rules.groups[0], [user]);
  }

  /** An environment keeps its cache from call to call. */
  async runtime(environment: string) {
    if (this.isCold || !this.environments.has(environment)) this.environments.set(environment, await this.start());
    return this.environments.get(environment);
  }

  private async start() {
    const { store, snapshots } = this;
    const { registry, engine, alertBytes, timeField, reader } = this.options;
    const onBroken = ({ reason }) => {
      throw new Error(reason);
    };
    const aggregateStarts = new Map();
    const cache = new RuleCache({ snapshots, registry, engine: { ...engine, aggregateStarts }, onBroken });
    return new Runtime({
      store: {
        read: (pks) => this.make(pks.map((pk) => `read ${pk}`)).then(() => store.read(pks)),
        write: async (item, condition) => {
          await this.make([`write ${item.pk}`]);
          const writeId = await store.write(item, condition);
          await this.make([`reply ${item.pk}`]);
          return writeId;
        },
        remove: (pk) => store.remove(pk),
        due: (shard, time) => store.due(shard, time),
        scan: (prefix) => store.scan(prefix),
      },
      rules: { current: () => this.make(["read rules"]).then(() => cache.current()) },
      destinations: {
        alerts: this.sink("alerts", alertBytes),
        notices: this.sink("notices"),
        shadow: this.sink("shadow"),
        deadLetters: this.sink("deadLetters"),
        named: new Map(),
      },
      reader: reader ?? (await readerOf(readSettings(environmentOf({ timeField })), {})),
      now: () => this.now,
      pause: async () => {},
      settings: this.settings,
      aggregateStarts,
    });
  }

  private refresher(rows) {
    const { registry, engine } = this.options;
    const source = { rows: async () => rows, lists: this.lists && memoryListSource(this.lists, [undefined]) };
    return new Refresher({ ...engine, source, snapshots: this.snapshots, registry, now: () => this.now });
  }

  private sink(name, maxBytes = 1_000_000) {
    const send = async (messages) => {
      await this.make([`send ${name}`]);
      return messages.flatMap((message) => {
        const reason = this.refusal(name, message);
        if (!reason) this.sent[name].push(JSON.parse(message.body));
        return reason ? [{ id: message.id, reason }] : [];
      });
    };
    return { maxBytes, send };
  }

  private async make(calls: string[]) {
    this.calls.push(...calls);
    const hook = this.hooks.find((hook) => calls.some((call) => call.startsWith(hook.call)) && hook.skipped-- === 0);
    if (!hook) return;
    this.hooks = this.hooks.filter((other) => other !== hook);
    await hook.action();
  }
}
