import type { Output, Position } from "../../engine/output/alert";
import { keyFault, keyOf, keyValueOf, valueText } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import { Outlook } from "../../engine/outlook";
import type { RuleSet } from "../../engine/rule-set";
import type { Event } from "../../core/event";
import { LiveKey } from "./live-key";
import { TimeQueue } from "./time-queue";

interface GroupKeys {
  readonly group: KeyGroup;
  readonly outlook: Outlook | undefined;
  readonly keys: Map<string, LiveKey>;
}

/** A key whose runs have ended often starts again soon. So such keys stay until they may outnumber the others by this. */
const SPARE_KEYS = 1_000;

/** All keys that have something to remember, in memory, under one clock. */
export class LiveKeys {
  /** Events that lacked the key fields of some rule. */
  unkeyed = 0;
  private readonly groups: readonly GroupKeys[];
  private readonly timers = new TimeQueue<LiveKey>();
  private now = -Infinity;
  private serial = 0;
  private size = 0;
  private sizeAtSweep = 0;

  constructor(
    rules: RuleSet,
    private readonly out: Output,
  ) {
    this.groups = rules.groups.map((group) => ({ group, outlook: Outlook.of(group.rules), keys: new Map() }));
  }

  /** Takes every backlog, and gives the keys that then hold state. */
  catchUp(): LiveKey[] {
    const all = this.groups.flatMap(({ keys }) => [...keys.values()]);
    for (const live of all) if (live.hasBacklog) live.catchUp(this.out);
    return all.filter((live) => live.holdsState(this.now));
  }

  advance(time: number): void {
    const { timers } = this;
    this.now = time;
    while (timers.firstTime <= time) {
      const live = timers.first;
      if (!live) break;
      live.catchUp(this.out, live.time);
      this.schedule(live, live.nextVisit(live.time));
    }
    if (this.size > 2 * Math.min(timers.size, this.sizeAtSweep) + SPARE_KEYS) this.sweep();
  }

  take(event: Event, time: number, position: Position): void {
    this.advance(time);
    let unkeyed = false;
    for (const groupKeys of this.groups) {
      const value = keyValueOf(event, groupKeys.group.paths);
      if (value === undefined) unkeyed = true;
      else this.takeFor(value, groupKeys, event, time, position);
    }
    if (unkeyed) this.unkeyed++;
  }

  private takeFor(keyValue: unknown, groupKeys: GroupKeys, event: Event, time: number, position: Position): void {
    const { group, outlook, keys } = groupKeys;
    const candidates = group.index.candidatesFor(event);
    if (!candidates) return;
    // A few conditions are tested sooner than a key is fetched.
    if (outlook && candidates.fitted.length === 0 && !group.concerns(event)) return;
    const text = valueText(keyValue);
    const known = keys.get(text);
    if (known) {
      if (typeof keyValue !== "string") known.hasSpellings = true;
      const visitBy = known.receive(candidates, event, time, position, this.out);
      if (visitBy < Infinity && visitBy < known.time) this.schedule(known, visitBy);
      return;
    }
    const reason = keyFault(text);
    if (reason) {
      // As in the pipeline, which never looks at the key of an event that no rule can use.
      if (group.concerns(event)) this.out.notice({ kind: "rejected", reason, record: { position, event } });
    } else if (candidates.starters.length > 0) {
      const live = new LiveKey(group, keyOf(event, group.paths)!, this.serial++, outlook);
      const visitBy = live.receive(candidates, event, time, position, this.out);
      if (visitBy === Infinity) return;
      keys.set(text, live);
      this.size++;
      this.schedule(live, visitBy);
    }
  }

  private sweep(): void {
    for (const { keys } of this.groups) {
      for (const [text, live] of keys) {
        if (live.hasBacklog) live.catchUp(this.out);
        if (live.holdsState(this.now)) continue;
        keys.delete(text);
        this.schedule(live, Infinity);
      }
    }
    this.size = this.sizeAtSweep = this.timers.size;
  }

  private schedule(live: LiveKey, time: number): void {
    live.time = time;
    if (time < Infinity) this.timers.set(live);
    else if (live.place >= 0) this.timers.remove(live);
  }
}
