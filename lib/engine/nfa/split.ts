import type { ActiveRule } from "../active-rule";
import type { Move, Station, Wait } from "./automaton";
import { type Counts, NONE, Run } from "./runs";
import type { Taken } from "./shared-buffer";

/** The counts of a run that takes its first event at this station. */
export function firstCounts(station: Station): Counts {
  return station.groups.length === 0 ? FIRST_OUTSIDE_GROUPS : { count: 1, laps: station.groups.map(() => 1) };
}

const FIRST_OUTSIDE_GROUPS: Counts = { count: 1, laps: NONE };

export function isOpen(move: Move, { count, laps }: Counts): boolean {
  return count >= move.from && count <= move.to && (move.laps.length === 0 || isOpenInLap(move, laps));
}

function isOpenInLap(move: Move, laps: readonly number[]): boolean {
  return move.laps.every(({ level, from, to }) => laps[level] >= from && laps[level] <= to);
}

/** The run that goes on to `wait` after taking its last event with these counts. */
export function nextRun(active: ActiveRule, taken: Taken, { count, laps }: Counts, wait: Wait): Run {
  return new Run(
    wait,
    taken,
    nextCount(taken.station, count, wait),
    nextLaps(taken.station, laps, wait),
    active.deadline(taken, wait),
  );
}

/** The same, made of the run that took the event: it has often outlived a collection, and a new one would have to. */
export function moveOn(active: ActiveRule, taken: Taken, run: Run, wait: Wait): Run {
  if (wait.limit < Infinity || run.wait.limit < Infinity) run.deadline = active.deadline(taken, wait);
  run.wait = wait;
  run.taken = taken;
  run.count = nextCount(taken.station, run.count, wait);
  run.laps = nextLaps(taken.station, run.laps, wait);
  run.freed = NONE;
  return run;
}

function nextCount({ step }: Station, count: number, { repeats }: Wait): number {
  return repeats === step ? oneMore(count, step) : 1;
}

function nextLaps(from: Station, laps: readonly number[], { station, repeats }: Wait): readonly number[] {
  if (repeats === from.step) return laps;
  return !station || station.groups.length === 0 ? NONE : lapsAt(station, from, laps, repeats);
}

function lapsAt(station: Station, from: Station, laps: readonly number[], repeats: Wait["repeats"]): number[] {
  let sameLap = true;
  return station.groups.map((group, level) => {
    if (!sameLap || group !== from.groups[level]) return 1;
    if (group !== repeats) return laps[level];
    sameLap = false;
    return oneMore(laps[level], group);
  });
}

/** All counts of an endless loop from its minimum up lead to the same; as one count, their runs can merge. */
function oneMore(count: number, { min, max }: { min: number; max: number }): number {
  return count >= min && max === Infinity ? count : count + 1;
}
