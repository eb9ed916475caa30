import type { Output, Position } from "../../engine/output/alert";
import type { CandidateRules } from "../../engine/index/equality-index";
import { keyOf } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import { KeyState } from "../../engine/key-state";
import type { Outlook } from "../../engine/outlook";
import type { Event } from "../../core/event";
import type { Queued } from "./time-queue";

/** An event that the runs have not seen yet. */
class Unseen {
  constructor(
    readonly candidates: CandidateRules,
    readonly event: Event,
    readonly time: number,
    readonly position: Position,
    readonly previous: Unseen | undefined,
  ) {}
}

/**
 * A key in memory. With many keys, most of an event's time goes to fetching its key's runs, so the events that can
 * give no output yet are kept in a backlog, and the runs are fetched once for them all.
 */
export class LiveKey extends KeyState implements Queued {
  /** When the timers visit it. It may be before the deadline, never after: moving it late spares most queue work. */
  time = Infinity;
  place = -1;
  /** False while its events have all had one field of text as their key, which has one spelling. */
  hasSpellings: boolean;
  /** The latest first. */
  private backlog: Unseen | undefined = undefined;
  /** As `Outlook` defines them, with the backlog counted. */
  private distance = 0;
  private room = 0;

  constructor(
    group: KeyGroup,
    key: readonly unknown[],
    readonly serial: number,
    private readonly outlook: Outlook | undefined,
  ) {
    super(group, key);
    this.hasSpellings = key.length > 1 || typeof key[0] !== "string";
  }

  get hasBacklog(): boolean {
    return this.backlog !== undefined;
  }

  /**
   * The deadlines up to `time` have been handled. Gives a time by which the timers must visit the key, or `Infinity`
   * if this event asks for no visit.
   */
  receive(candidates: CandidateRules, event: Event, time: number, position: Position, out: Output): number {
    const { backlog, outlook } = this;
    if (!backlog && !this.mayBeAffected(candidates)) return Infinity;
    if (outlook && this.room > 0) {
      const stage = outlook.stages[this.distance];
      if ((stage.felt & candidates.mask) === 0) return Infinity;
      const distance = stage.mayNear(event, candidates) ? this.distance - 1 : this.distance;
      if (distance > 0) {
        this.distance = distance;
        this.room--;
        this.backlog = new Unseen(candidates, event, time, position, backlog);
        return backlog ? Infinity : time + outlook.shortestWait;
      }
    }
    this.replay(backlog, out);
    this.renewIfIdle(event, time);
    if (!this.takeCandidates(candidates, { event, time, position }, out) && !backlog) return Infinity;
    this.lookAhead();
    return this.nextVisit(time);
  }

  /** With no backlog: its deadline, or the end of its suppression, or never. */
  nextVisit(now: number): number {
    if (this.hasRuns) return this.due;
    const { keepUntil } = this;
    return keepUntil > now ? keepUntil : Infinity;
  }

  /** With no backlog: whether it has runs, or suppression that has not ended. */
  holdsState(now: number): boolean {
    return this.nextVisit(now) < Infinity;
  }

  /** Shows the runs the backlog, which gives no output, and then handles the deadlines up to `time`, if one is given. */
  catchUp(out: Output, time = -Infinity): void {
    this.replay(this.backlog, out);
    this.advance(time, out);
    this.lookAhead();
  }

  private replay(unseen: Unseen | undefined, out: Output): void {
    if (!unseen) return;
    this.replay(unseen.previous, out);
    this.renewIfIdle(unseen.event, unseen.time);
    this.takeCandidates(unseen.candidates, unseen, out);
  }

  /** Whether an idle key was swept must not show: it takes the event's spelling, 7 or "7", as a new one would. */
  private renewIfIdle(event: Event, time: number): void {
    if (this.holdsState(time)) return;
    this.firstRule = undefined;
    if (this.hasSpellings) this.key = keyOf(event, this.group.paths)!;
  }

  private lookAhead(): void {
    this.backlog = undefined;
    if (!this.outlook) return;
    this.distance = this.outlook.distanceOf(this.firstRule);
    this.room = this.outlook.roomOf(this.firstRule);
  }
}
