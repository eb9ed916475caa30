import { keyOf, keyText } from "../../lib/engine/key";
import type { KeyGroup } from "../../lib/engine/key-group";
import type { RuleSet } from "../../lib/engine/rule-set";
import type { Event } from "../../lib/core/event";
import { isByWatermark } from "../../lib/runtime/due";
import { unpack } from "../../lib/runtime/envelope";
import { keyPk } from "../../lib/runtime/key-item";
import type { Generation } from "../../lib/runtime/rule-provider";
import type { Broker, Log, SimulatedRecord } from "./broker";
import { type Invocation, Violation, type World } from "./world";

/** What the engine was given: a record at a time, or with no record the passing of a deadline. */
export interface Move {
  readonly time: number;
  readonly record?: SimulatedRecord;
  /** The record's event, or the fields of it that were kept while it waited. */
  readonly event?: Event;
  readonly generation: number;
}

/** A write of a key's state, and what its item then said of itself. */
export interface Commit {
  readonly generation: number;
  readonly moves: Move[];
  /** How many moves were committed before it. */
  readonly start: number;
  dueAt?: number;
  expires?: boolean;
}

/** The first write, of its key or of its partition's progress, after which a record is never looked at again. */
export interface Settlement {
  readonly generation: number;
  /** How many of the key's moves were committed in the state that it was judged against. */
  readonly after: number;
  readonly time: number;
}

export class KeyHistory {
  readonly commits: Commit[] = [];
  readonly settled = new Map<SimulatedRecord, Settlement>();
  /** The records that the key's offsets have passed, and under which generation. */
  readonly accepted = new Map<SimulatedRecord, number>();
  moves = 0;

  constructor(
    readonly group: KeyGroup,
    readonly key: readonly unknown[],
  ) {}
}

/** What an invocation has seen and tried. */
interface Desk {
  records: SimulatedRecord[];
  generation?: number;
  hasBegun?: boolean;
  /** Those of its records that were not finished when it last read their progress. */
  unfinished: SimulatedRecord[];
  /** By pk, since the last read. `moves` is set once the state is opened. */
  readonly attempts: Map<string, { after: number; moves?: Move[]; committed?: boolean }>;
}

/** Writes down the order that was committed, and checks at each write what can be checked then. */
export class Ledger {
  readonly keys = new Map<string, KeyHistory>();
  readonly ruleSets = new Map<number, RuleSet>();
  readonly finished = new Set<SimulatedRecord>();
  readonly sources = new Map<Log, string>();
  private readonly generations = new Map<string, number>();
  watermark = -Infinity;
  /** For each replaced generation, the watermark at that moment. It may not act on a later one. */
  private readonly lastWatermarks = new Map<number, number>();
  private readonly desks = new Map<Invocation, Desk>();
  private readonly byName = new Map<string, string>();

  constructor(
    private readonly world: World,
    private readonly broker: Broker,
  ) {}

  nameOf(pk: string) {
    return this.keys.get(pk)?.key.join() ?? pk;
  }

  positionOf({ log, offset }: SimulatedRecord) {
    return `${this.sources.get(log)}@${offset}`;
  }

  hasBegun = (invocation: Invocation) => {
    const desk = this.desks.get(invocation);
    return !desk?.records.length || desk.hasBegun;
  };

  onBatch(records: SimulatedRecord[]) {
    this.desk.records = records;
  }

  onPublished(generation: number) {
    if (!this.lastWatermarks.has(generation - 1)) this.lastWatermarks.set(generation - 1, this.watermark);
  }

  /** Gives the same rules, made to tell what their keys are given. */
  onRules(current: Generation | undefined) {
    if (!current) return undefined;
    const { generation, rules } = current;
    this.desk.generation = generation;
    this.ruleSets.set(generation, rules);
    const watched = {
      groups: rules.groups.map((group) => this.watch(group)),
      group: (id) => this.watch(rules.group(id)),
    };
    return { generation, rules: watched as RuleSet };
  }

  onRead(pk: string) {
    const { desk } = this;
    if (pk.startsWith("partition#")) {
      const isRead = ({ partition }) => pk.endsWith(`-${partition}`);
      const own = desk.records.filter((record) => isRead(record) && !this.finished.has(record));
      desk.unfinished = [...desk.unfinished.filter((record) => !isRead(record)), ...own];
    }
    if (pk.startsWith("key#")) desk.attempts.set(pk, { after: this.keys.get(pk)?.moves ?? 0 });
  }

  onWrite(item) {
    if (item.pk === "watermark") this.onWatermark(JSON.parse(unpack(item.body).toString()));
    else if (item.pk.startsWith("partition#")) this.onProgress(JSON.parse(unpack(item.body).toString()));
    else if (item.pk.startsWith("key#")) this.onKey(item);
    else if (item.pk.startsWith("page/")) this.world.count("outbox page");
  }

  private get desk() {
    const { current } = this.world;
    if (!this.desks.has(current)) this.desks.set(current, { records: [], unfinished: [], attempts: new Map() });
    return this.desks.get(current);
  }

  private watch(group: KeyGroup): KeyGroup {
    const watched = (state) => {
      const { attempts, generation } = this.desk;
      const moves = (attempts.get(this.pkOf(group, state.key)).moves ??= []);
      const { take, advance } = state;
      state.take = (event, time, ...rest) => {
        take.call(state, event, time, ...rest);
        moves.push({ time, record: this.broker.records[event.n], event, generation });
      };
      state.advance = (time, out) => {
        if (state.due <= time) moves.push({ time, generation });
        advance.call(state, time, out);
      };
      return state;
    };
    const { id, paths, isDefault, rules } = group;
    return {
      id,
      paths,
      isDefault,
      rules,
      concerns: (event) => group.concerns(event),
      create: (key) => watched(group.create(key)),
      restore: (key, text, out) => watched(group.restore(key, text, out)),
    } as KeyGroup;
  }

  private pkOf(group: KeyGroup, key: readonly unknown[]) {
    const name = keyText(key);
    if (!this.byName.has(name)) {
      this.byName.set(name, keyPk(group, name));
      this.keys.set(this.byName.get(name), new KeyHistory(group, key));
    }
    return this.byName.get(name);
  }

  private onWatermark({ time = -Infinity }) {
    if (time < this.watermark) throw new Violation("the watermark went back");
    this.watermark = time;
    for (const record of this.broker.logs.flatMap((log) => log.records)) {
      if (record.punctual && record.event && !this.finished.has(record) && this.timeOf(record) < time) {
        throw new Violation(`the watermark passed event ${record.event.n}, which is unread`);
      }
    }
  }

  private onProgress({ topic, partition, epoch, next, generation, claimed }) {
    const { desk } = this;
    const own = desk.records.filter((record) => record.partition === partition);
    desk.hasBegun = true;
    if (claimed !== undefined) this.world.count("claim");
    const source = `${topic}-${partition}${epoch > 0 ? `~${epoch}` : ""}`;
    if ((this.sources.get(own[0].log) ?? source) !== source) throw new Violation(`a topic became ${source}`);
    this.sources.set(own[0].log, source);
    if (generation < this.generations.get(source)) throw new Violation(`${source} went back to older rules`);
    this.generations.set(source, generation);
    for (const record of own) {
      if (record.offset >= next || this.finished.has(record)) continue;
      this.finished.add(record);
      for (const group of record.event ? this.ruleSets.get(desk.generation).groups : []) {
        this.settle(this.pkOf(group, keyOf(record.event, group.paths)), record);
      }
    }
    this.world.note(() => `  ${source} is finished before ${next}, generation ${generation}`);
  }

  private onKey({ pk, body, outbox, due, expiresAt }) {
    const history = this.keys.get(pk);
    const attempt = this.desk.attempts.get(pk);
    if (attempt.moves && !attempt.committed) this.onCommit(pk, attempt, body);
    if (outbox && (expiresAt || !due)) throw new Violation(`${history.key} has an outbox that nothing would send`);
    const dueAt = due ? (isByWatermark(due) ? due.at : undefined) : Infinity;
    Object.assign(history.commits.at(-1), { dueAt, expires: expiresAt !== undefined });
  }

  private onCommit(pk: string, attempt, body: Uint8Array) {
    const { unfinished, generation } = this.desk;
    const history = this.keys.get(pk);
    const [, , offsets] = JSON.parse(unpack(body).toString().split("\n", 1)[0]);
    for (const record of unfinished) {
      const offset = offsets.find(([source]) => source === this.sources.get(record.log))?.[1] ?? -1;
      if (!record.event || record.offset > offset || history.accepted.has(record)) continue;
      if (keyText(keyOf(record.event, history.group.paths) ?? []) !== keyText(history.key)) continue;
      history.accepted.set(record, generation);
      this.settle(pk, record);
    }
    for (const move of attempt.moves) this.checkTime(move, history);
    attempt.committed = true;
    history.commits.push({ generation, moves: attempt.moves, start: history.moves });
    history.moves += attempt.moves.length;
    this.world.note(
      () => `  generation ${generation}: ${attempt.moves.map((move) => move.record?.event.n ?? "deadline")}`,
    );
  }

  private settle(pk: string, record: SimulatedRecord) {
    const { settled, moves } = this.keys.get(pk);
    if (settled.has(record)) return;
    const attempt = this.desk.attempts.get(pk);
    const time = attempt?.moves?.find((move) => move.record === record)?.time ?? this.timeOf(record);
    settled.set(record, { generation: this.desk.generation, after: attempt?.after ?? moves, time });
  }

  private checkTime({ time, record, generation }: Move, { group, key, accepted }: KeyHistory) {
    const { inEventTime, settings } = this.world.scenario;
    if (record) {
      const earliest = Math.min(this.timeOf(record), record.writtenAt);
      if (inEventTime ? time === record.event.t : time >= earliest && time <= this.world.now) return;
      throw new Violation(`event ${record.event.n} was taken at a wrong time`);
    }
    const ownTimes = settings.partitionedByKey && group.isDefault ? [...accepted.keys()] : [];
    const ownTime = Math.max(...ownTimes.map((own) => this.timeOf(own))) - settings.maxOutOfOrder;
    if (time <= Math.max(this.lastWatermarks.get(generation) ?? this.watermark, ownTime)) return;
    throw new Violation(`a deadline of ${key} passed while an earlier event could be unread`);
  }

  /** The latest that the record's own time can be, if it is read now. */
  private timeOf({ event, timestamp }: SimulatedRecord) {
    if (this.world.scenario.inEventTime) return event.t;
    return timestamp < 0 ? this.world.now : Math.min(timestamp, this.world.now);
  }
}
