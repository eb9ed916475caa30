import type { Condition, Group, Guard, Mode, Rule, Step } from "../../rule/model/rule";
import { ANY_EVENT, Check } from "./check";
import { groupsAround, type Path, pathsAfter, pathsIn, type Place, stepsOf } from "./paths";
import { ALWAYS, type Signs } from "../index/value-mask";

/** A step, with what may follow it. */
export interface Station {
  readonly index: number;
  readonly step: Step;
  /** The groups around it, outermost first. A run counts its laps of each. */
  readonly groups: readonly Group[];
  readonly check: Check;
  readonly until: Check | undefined;
  readonly groupUntils: readonly Check[];
  readonly moves: Move[];
}

export interface Move {
  /** The step's counts at which the move is open. */
  readonly from: number;
  readonly to: number;
  /** The same for the laps of its groups; `level` is a place in those. */
  readonly laps: readonly { readonly level: number; readonly from: number; readonly to: number }[];
  /** None completes the match at once. */
  readonly wait: Wait | undefined;
}

/** A state of the automaton: what a run waits for, and what can end it meanwhile. */
export interface Wait {
  readonly index: number;
  /** None behind the guards that close the rule. */
  readonly station: Station | undefined;
  readonly mode: Mode;
  /** The step or group that happens again, if the run waits to repeat one. */
  readonly repeats: Step | Group | undefined;
  readonly guards: readonly { readonly guard: Guard; readonly check: Check }[];
  readonly greedy: readonly Station[];
  /** Whether only its step's condition decides what an event does here. */
  readonly isPlain: boolean;
  /** The longest wait after the run's last event. */
  readonly limit: number;
  readonly completesWhenTimeIsUp: boolean;
  /** Where a run goes once the very next event has passed its NOT_NEXT guards. */
  readonly afterNext: Wait | undefined;
  /** Only an event that may fit one of these affects a run here. None: every event does. */
  readonly wakers: readonly Check[] | undefined;
  /** Those of the wakers. */
  readonly signs: Signs;
}

/** A rule as numbered states. The numbers are part of the stored format. */
export class Automaton {
  readonly stations: readonly Station[];
  readonly waits: Wait[] = [];
  readonly starts: readonly Wait[];
  readonly having: Check | undefined;
  /** Whether two runs can come to hold the same events under the same steps. */
  readonly ambiguous: boolean;
  /** Whether an event that fits no condition can still end or move a run. */
  readonly feelsEveryEvent: boolean;
  private readonly checks = new Map<Condition, Check>();
  private readonly stationOf = new Map<Step, Station>();

  constructor(private readonly rule: Rule) {
    const places = stepsOf(rule.chain);
    this.stations = places.map((place, index) => this.station(place, index));
    this.starts = pathsIn(rule.chain).map((path) => this.wait(path));
    for (const station of this.stations) {
      for (const path of pathsAfter(places[station.index])) station.moves.push(this.move(station, path));
    }
    this.having = rule.options.having && new Check(rule, rule.options.having);
    this.ambiguous = this.stations.some(({ groups }) => groups.some((group) => group.max > 1));
    this.feelsEveryEvent = this.stations.some(({ moves }) => moves.some(({ wait }) => wait && !wait.wakers));
  }

  /** All that are tested on arriving events. */
  get conditions(): Condition[] {
    return [...this.checks.keys()];
  }

  private check(condition = ANY_EVENT): Check {
    let check = this.checks.get(condition);
    if (!check) this.checks.set(condition, (check = new Check(this.rule, condition)));
    return check;
  }

  private station(place: Place<Step>, index: number): Station {
    const step = place.link;
    const groups = groupsAround(place);
    const station: Station = {
      index,
      step,
      groups,
      check: this.check(step.condition),
      until: step.until && this.check(step.until),
      groupUntils: groups.filter((group) => group.until).map((group) => this.check(group.until)),
      moves: [],
    };
    this.stationOf.set(step, station);
    return station;
  }

  private move(station: Station, path: Path): Move {
    const own = path.bounds.find(({ of }) => of.kind === "step");
    const laps: Move["laps"][number][] = [];
    for (const { of, from, to } of path.bounds) {
      if (of.kind === "group") laps.push({ level: station.groups.indexOf(of), from, to });
    }
    const wait = path.to === "match" ? undefined : this.wait(path);
    return { from: own?.from ?? 1, to: own?.to ?? Infinity, laps, wait };
  }

  private wait(path: Path): Wait {
    const station = "mode" in path ? this.stationOf.get(path.to.link) : undefined;
    const mode = "mode" in path ? path.mode : "SKIP_TILL_NEXT";
    const lasting = path.guards.filter((guard) => guard.edge === "NOT_FOLLOW");
    const watchesNext = lasting.length < path.guards.length;
    const outlivesNext = station ? mode !== "STRICT" : lasting.length > 0;
    const afterNext = watchesNext && outlivesNext ? this.wait({ ...path, guards: lasting }) : undefined;
    const guards = path.guards.map((guard) => ({ guard, check: this.check(guard.condition) }));
    const greedy = path.greedy.map((step) => this.stationOf.get(step)!);
    const wakers = mode === "STRICT" || watchesNext ? undefined : wakersOf(station, guards, greedy);
    const wait: Wait = {
      index: this.waits.length,
      station,
      mode,
      repeats: path.repeats,
      guards,
      greedy,
      isPlain: !!station && !station.until && station.groupUntils.length + guards.length + greedy.length === 0,
      limit: this.limit(path),
      completesWhenTimeIsUp: !station && lasting.length > 0,
      afterNext,
      wakers,
      signs: wakers ? wakers.reduce((signs, check) => signs | check.signs, 0) : ALWAYS,
    };
    this.waits.push(wait);
    return wait;
  }

  private limit({ repeats }: Path): number {
    if (repeats) return repeats.gap ?? Infinity;
    return this.rule.window?.type === "PREVIOUS_AND_CURRENT" ? this.rule.window.size : Infinity;
  }
}

function wakersOf(station: Station | undefined, guards: Wait["guards"], greedy: readonly Station[]): Check[] {
  const checks = [...guards.map(({ check }) => check), ...(station?.groupUntils ?? [])];
  for (const { check, until } of station ? [station, ...greedy] : greedy) checks.push(check, ...(until ? [until] : []));
  return checks;
}

const compiled = new WeakMap<Rule, Automaton>();

/** Compiles a rule once, however many rule sets hold it. */
export function automatonOf(rule: Rule): Automaton {
  let automaton = compiled.get(rule);
  if (!automaton) compiled.set(rule, (automaton = new Automaton(rule)));
  return automaton;
}
