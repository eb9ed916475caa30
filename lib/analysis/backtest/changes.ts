import { keyText } from "../../engine/key";
import type { Sample } from "./rule-tally";

/** How one rule's alerts changed. An alert is kept if the other side has one of its kind, key and events. */
export interface Changes {
  readonly gained: number;
  readonly lost: number;
  readonly kept: number;
  /** Of the gained and of the lost, those that share an event with an alert of the other side: one incident, cut otherwise. */
  readonly overlapping: { readonly gained: number; readonly lost: number };
  /** Those that overlap come last. */
  readonly samples: {
    readonly gained: readonly Sample[];
    readonly lost: readonly Sample[];
    readonly kept: readonly Sample[];
  };
}

export type Side = "before" | "after";

/** An alert that the other side has not given so far. */
interface Unpaired {
  readonly side: Side;
  count: number;
  readonly lines: readonly number[];
  readonly sample: Sample | undefined;
}

/** Past this many unpaired alerts, only their lines are remembered, not their events. */
const WHOLE_ALERTS = 20_000;

export class ChangeTally {
  private kept = 0;
  private readonly keptSamples: Sample[] = [];
  private readonly unpaired = new Map<string, Unpaired>();
  private readonly lines = { before: new Set<number>(), after: new Set<number>() };
  private readonly held = { before: 0, after: 0 };

  constructor(private readonly listed: number) {}

  add(side: Side, sample: Sample, eventTimes: readonly number[]): void {
    const { alert, lines } = sample;
    for (const line of lines) this.lines[side].add(line);
    // Steps and versions are left out, so that renaming a step loses no alert. A shadow's alert keeps no live one.
    // An alert that holds only the alerts of other rules has no lines, and is known by its time.
    // The times tell apart the events of one line, as in a JSON array without line breaks.
    const name = `${alert.kind} ${Boolean(alert.shadow)} ${lines.join() || `@${alert.time}`} ${eventTimes.join()} ${keyText(alert.key)}`;
    const known = this.unpaired.get(name);
    if (!known) {
      this.unpaired.set(name, { side, count: 1, lines, sample: this.held[side]++ < WHOLE_ALERTS ? sample : undefined });
    } else if (known.side === side) {
      known.count++;
    } else {
      this.kept++;
      if (this.keptSamples.length < this.listed)
        this.keptSamples.push(side === "after" ? sample : (known.sample ?? sample));
      if (--known.count > 0) return;
      this.unpaired.delete(name);
      this.held[known.side]--;
    }
  }

  result(): Changes {
    const gained = this.only("after", this.lines.before);
    const lost = this.only("before", this.lines.after);
    return {
      gained: gained.count,
      lost: lost.count,
      kept: this.kept,
      overlapping: { gained: gained.overlapping, lost: lost.overlapping },
      samples: { gained: gained.samples, lost: lost.samples, kept: this.keptSamples },
    };
  }

  private only(side: Side, others: ReadonlySet<number>): { count: number; overlapping: number; samples: Sample[] } {
    const all = [...this.unpaired.values()].filter((unpaired) => unpaired.side === side);
    const overlaps = ({ lines }: Unpaired): boolean => lines.some((line) => others.has(line));
    const overlapping = all.filter(overlaps);
    const total = (some: readonly Unpaired[]): number => some.reduce((sum, { count }) => sum + count, 0);
    const samples = [...all.filter((unpaired) => !overlaps(unpaired)), ...overlapping].flatMap(
      ({ sample }) => sample ?? [],
    );
    return { count: total(all), overlapping: total(overlapping), samples: samples.slice(0, this.listed) };
  }
}
