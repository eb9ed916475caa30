// The ledger holds the runtime against a plain run. It notes what each invocation gives the operator, and when an entry
// reaches the table it gives the same to one key in memory, which is never stored, forgotten, flushed or raced for. What
// that plain run raises is what the destinations must get. On the way, it checks the committed order against the log.
import type { RuleSet } from "../../lib/engine/rule-set";
import { decodeEntry } from "../../lib/runtime/commit/entry";
import { unpack } from "../../lib/runtime/commit/envelope";
import { keyPk } from "../../lib/runtime/commit/key-item";
import { shardOf } from "../../lib/runtime/commit/shards";
import { KeyEvents } from "../../lib/runtime/intake";
import { KeyedState } from "../../lib/runtime/operator/keyed-state";
import { Operator } from "../../lib/runtime/operator/operator";
import { labelOf, nameOf } from "../../lib/runtime/watermark/progress";
import type { Broker, Log, SimulatedRecord } from "./broker";
import { Loss } from "./loss";
import { type Invocation, Violation, type World } from "./world";

/** One call of the operator for one key: with an event, or a step of its timer. */
interface Call {
  readonly operator: Operator;
  readonly input?: Parameters<Operator["accept"]>[1];
}

/** What an invocation was given, and its latest computation for each key. */
interface Work {
  records: SimulatedRecord[];
  generation?: number;
  readonly computations: Map<string, { key: KeyedState; calls: Call[] }>;
}

let listener: Ledger | undefined;
let depth = 0;

for (const method of ["accept", "step"]) {
  const original = Operator.prototype[method];
  Operator.prototype[method] = function (key, ...rest) {
    const isOutermost = depth++ === 0;
    try {
      const result = original.call(this, key, ...rest);
      const call = result === false ? undefined : { operator: this, input: rest[1] && rest[0] };
      if (isOutermost) listener?.onCall(key, call);
      return result;
    } finally {
      depth--;
    }
  };
}

// A key of format 1 may skip all its events. That too replaces a computation which was given up.
const { run } = KeyEvents.prototype;
KeyEvents.prototype.run = function (...args) {
  const key = run.apply(this, args);
  listener?.onCall(key, undefined);
  return key;
};

/** Runs the operator without the ledger taking note. */
export function unobserved<T>(work: () => T) {
  depth++;
  try {
    return work();
  } finally {
    depth--;
  }
}

const idOf = (groupId: string, text: string) => `${groupId} ${text}`;

export class Ledger {
  readonly ruleSets = new Map<number, RuleSet>();
  /** With the generation under which each was finished. */
  readonly finished = new Map<SimulatedRecord, number>();
  readonly labels = new Map<Log, string>();
  /** What the plain run raised. */
  readonly alerts = new Map();
  readonly notices = [];
  readonly keys = new Map<string, KeyedState>();
  readonly loss = new Loss();
  /** New rules may want a timer for a stored run, but its key gets one only when it is next written. */
  private readonly storedWithoutTimer = new Set<string>();
  /** For each key, the watermark under which it was last written. */
  private readonly watermarks = new Map<string, number>();
  /** For each key, the records that it was given, in order. */
  private readonly taken = new Map<string, SimulatedRecord[]>();
  /** The generations under which some shard passed each record. */
  private readonly passed = new Map<SimulatedRecord, number[]>();
  private readonly applied = new Map<string, number>();
  private readonly written = new Set<string>();
  private readonly work = new Map<Invocation, Work>();
  private storedWatermark = -Infinity;

  constructor(
    private readonly world: World,
    private readonly broker: Broker,
  ) {
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    listener = this;
  }

  get hasTimers() {
    return [...this.keys].some(([id, { timerAt }]) => timerAt < Infinity && !this.storedWithoutTimer.has(id));
  }

  positionOf({ log, offset }: SimulatedRecord) {
    return `${this.labels.get(log)}@${offset}`;
  }

  startOf(manifest) {
    return JSON.parse(unpack(manifest.body).toString()).start;
  }

  /** A batch learns which topic its records are of just before it reads the rules. */
  hasBegun = (invocation: Invocation) => {
    const work = this.work.get(invocation);
    return !work?.records.length || work.generation !== undefined;
  };

  onBatch(records: SimulatedRecord[]) {
    this.current.records = records;
  }

  onRules(current) {
    if (!current) return undefined;
    this.current.generation = current.generation;
    this.current.computations.clear();
    if (!this.ruleSets.has(current.generation)) this.ruleSets.set(current.generation, current.rules);
    return current;
  }

  /** `call` is not set for a step with nothing to do. Even that replaces a computation which lost its race. */
  onCall(key: KeyedState, call: Call | undefined) {
    const { computations } = this.current;
    const id = idOf(key.group.id, key.text);
    if (computations.get(id)?.key !== key) computations.delete(id);
    if (!call) return;
    if (!computations.has(id)) computations.set(id, { key, calls: [] });
    computations.get(id).calls.push(call);
  }

  onExpiry(expired: readonly string[]) {
    const { loss, keys, alerts, notices, finished } = this;
    loss.onExpiry(expired, this.world.now, [...alerts.keys(), ...notices, ...finished.keys()]);
    for (const [id, { text }] of keys) if (loss.keys.has(text)) keys.delete(id);
    if (loss.journals.size > 0) this.watermarks.clear();
  }

  onWrite({ pk, body, format }, table) {
    if (format === 1) return unobserved(() => this.onOldWrite(pk, body));
    const [, shards, index, number] = /^journal#(\d+)\.(\d+)#(\d+)$/.exec(pk) ?? [];
    if (pk === "watermark") this.onWatermark(JSON.parse(unpack(body).toString()));
    if (pk.startsWith("key#")) this.world.count("key flushed or ended");
    if (!shards) return;
    if (this.written.has(pk)) throw new Violation(`${pk} was written twice`);
    this.written.add(pk);
    let bytes = body.subarray(1);
    if (body[0] !== 0) {
      const [name, count] = JSON.parse(bytes.toString());
      bytes = Buffer.concat(
        Array.from({ length: count }, (_, part) => table.items.get(`journal#part#${name}#${part}`).body),
      );
      this.world.count("entry in parts");
    }
    const entry = decodeEntry(bytes);
    if (this.world.scenario.stops) this.loss.onEntry(`${shards}.${index}`, Number(number), entry);
    unobserved(() => this.onEntry(Number(shards), Number(index), entry));
  }

  private get current() {
    const { current } = this.world;
    if (!this.work.has(current)) this.work.set(current, { records: [], computations: new Map() });
    return this.work.get(current);
  }

  /** Format 1 commits each key by itself, and then a partition's progress. */
  private onOldWrite(pk: string, body: Uint8Array) {
    const { records, generation, computations } = this.current;
    for (const [id, { key, calls }] of computations) {
      if (keyPk(key.group.id, key.text) !== pk) continue;
      this.replay(key.group.id, key.text, calls, generation);
      computations.delete(id);
      // The key's own offset now passes the earlier records too, whatever later rules would have wanted of them.
      for (const { record } of calls.flatMap(({ input }) => input ?? [])) {
        this.passed.set(record, [...(this.passed.get(record) ?? []), generation]);
      }
    }
    if (!pk.startsWith("partition#")) return;
    const progress = JSON.parse(unpack(body).toString());
    for (const record of records.filter((record) => nameOf(record) === nameOf(progress))) {
      this.labels.set(record.log, labelOf(progress));
      if (record.offset < progress.next) this.finish(record, generation);
    }
  }

  private onWatermark({ time = -Infinity }) {
    if (time < this.storedWatermark) throw new Violation("the watermark went back");
    this.checkWatermark((this.storedWatermark = time), Infinity);
  }

  /** Rules may not act on a watermark that has passed an event which is unread, or which only newer rules have read. */
  private checkWatermark(watermark: number, generation: number) {
    for (const record of this.broker.records) {
      if (!record.punctual || !record.event || this.timeOf(record) >= watermark) continue;
      if (!(this.finished.get(record) <= generation) && this.broker.logs.includes(record.log)) {
        throw new Violation(
          `the watermark passed event ${record.event.n}, which generation ${generation} has not read`,
        );
      }
    }
  }

  /** A key is forgotten once a watermark has passed its end, so a lower one could let in an event that it still needed. */
  private checkKeyWatermark(id: string, watermark: number) {
    if (watermark < this.watermarks.get(id)) throw new Violation(`the watermark went back for the key ${id}`);
    this.watermarks.set(id, watermark);
  }

  private onEntry(shards: number, index: number, { facts, keys, outboxes }) {
    const { world } = this;
    const { records, generation, computations } = this.current;
    const offsets = [
      ...Object.entries(facts.applied ?? {}),
      ...(facts.progress ?? []).map((own) => [labelOf(own), own.next - 1]),
    ];
    world.note(
      () => `  ${JSON.stringify({ ...facts, progress: undefined, offsets, keys: keys.map(({ text }) => text) })}`,
    );
    if (facts.splitInto) world.count("split");
    if (facts.checkpoint) world.count(outboxes.length > 0 ? "alerts carried forward" : "checkpoint");

    for (const own of facts.checkpoint ? [] : (facts.progress ?? [])) {
      const { log } = records.find(({ topic, partition }) => topic === own.topic && partition === own.partition);
      if ((this.labels.get(log) ?? labelOf(own)) !== labelOf(own))
        throw new Violation(`a topic became ${labelOf(own)}`);
      this.labels.set(log, labelOf(own));
    }
    const fresh = new Set<SimulatedRecord>();
    for (const [label, offset] of offsets) {
      const name = `${shards}.${index} ${label}`;
      const before = this.applied.get(name) ?? -1;
      this.applied.set(name, Math.max(before, offset));
      for (const record of facts.checkpoint ? [] : records) {
        if (this.labels.get(record.log) === label && record.offset > before && record.offset <= offset)
          fresh.add(record);
      }
    }
    if (facts.checkpoint) return;
    if (facts.applied) world.count("batch across shards");
    for (const record of fresh) this.passed.set(record, [...(this.passed.get(record) ?? []), generation]);

    // The timers also write a key whose rule is gone, though the operator has nothing to do for it.
    for (const { groupId, text } of keys) this.replay(groupId, text, [], generation);
    for (const [id, { key, calls }] of computations) {
      if (shardOf(key.text, shards) !== index) continue;
      const isWritten = keys.some(({ groupId, text }) => idOf(groupId, text) === id);
      const isCommitted = isWritten || calls.every(({ input }) => input && fresh.has(input.record));
      if (isWritten) this.checkKeyWatermark(id, calls[0].operator.watermark);
      if (isWritten) this.storedWithoutTimer.delete(id);
      else if (this.keys.get(id)?.timerAt === Infinity) this.storedWithoutTimer.add(id);
      if (isCommitted) this.replay(key.group.id, key.text, calls, generation);
      if (isCommitted) computations.delete(id);
    }
    for (const own of facts.progress ?? []) {
      for (const record of records) {
        if (this.labels.get(record.log) === labelOf(own) && record.offset < own.next) this.finish(record, generation);
      }
    }
  }

  private replay(groupId: string, text: string, calls: Call[], generation: number) {
    const id = idOf(groupId, text);
    for (const { input } of calls) if (input) this.take(id, input.record, generation);
    if (this.loss.keys.has(text)) return;
    const rules = this.ruleSets.get(generation);
    const group = rules.group(groupId);
    const out = {
      alert: (alert, rule) => {
        const isDraining = rules.rules.some((deployed) => deployed.rule === rule && deployed.drains);
        this.alerts.set(alert.id, { alert, rule, isDraining });
      },
      notice: (notice) => this.notices.push(notice),
      conditionFailed() {},
    };
    let key = this.keys.get(id) ?? new KeyedState(group, text, group.create([text]));
    // The state is written out only to bring it under new rules.
    if (key.group !== group) key = KeyedState.deserialize(group, text, key.serialize(out), out);
    this.keys.set(id, key);
    for (const { operator: used, input } of calls) {
      const { watermark, backlogs } = used;
      this.checkWatermark(watermark, generation);
      const operator = Object.assign(new Operator(rules, used.settings), { watermark, backlogs, generation });
      if (input) operator.accept(key, input, out);
      else operator.step(key, out);
    }
  }

  private take(id: string, record: SimulatedRecord, generation: number) {
    const taken = this.taken.get(id) ?? [];
    const { n } = record.event;
    const later = taken.find(({ log, offset }) => log === record.log && offset >= record.offset);
    if (later) throw new Violation(`the key ${id} took event ${n} after event ${later.event.n}`);
    if (this.finished.get(record) <= generation)
      throw new Violation(`the key ${id} took event ${n} after it was finished`);
    this.taken.set(id, [...taken, record]);
  }

  /** A finished record must have reached each key that all the rules which passed it have a use for. */
  private finish(record: SimulatedRecord, generation: number) {
    if (this.finished.has(record)) return;
    this.finished.set(record, generation);
    const ofLog = [...this.passed].filter(([other]) => other.log === record.log);
    if (ofLog.some(([, generations]) => Math.max(...generations) > generation)) {
      throw new Violation(`older rules finished ${this.positionOf(record)}, in a partition that newer ones had begun`);
    }
    if (!record.event) return;
    const passedUnder = ofLog
      .filter(([other]) => other.offset >= record.offset)
      .flatMap(([, generations]) => generations);
    const [needed, ...others] = [...new Set([generation, ...passedUnder])].map((each) => this.keysOf(record, each));
    for (const id of needed.filter((id) => others.every((keys) => keys.includes(id)))) {
      if (!this.taken.get(id)?.includes(record))
        throw new Violation(`the key ${id} never took event ${record.event.n}`);
    }
  }

  private keysOf({ event }: SimulatedRecord, generation: number) {
    const ids: string[] = [];
    const visitor = { visitKey: (group, text) => ids.push(idOf(group.id, text)), rejectKey() {} };
    new Operator(this.ruleSets.get(generation), undefined).route({ event } as never, visitor);
    return ids;
  }

  /** The latest that the record's own time can be, if it is read now. */
  private timeOf({ event, timestamp }: SimulatedRecord) {
    if (this.world.scenario.inEventTime) return event.t;
    return timestamp < 0 ? this.world.now : Math.min(timestamp, this.world.now);
  }
}
