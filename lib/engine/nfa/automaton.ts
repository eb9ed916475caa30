/**
 * Compiles a rule into a nondeterministic finite automaton (NFA), as Flink CEP does.
 *
 * Each step that takes events is a `StepNode`. Each thing that may come after it is a `Transition`, which either
 * completes the match or leads to an `NfaState`. A run is a partial match, and waits in exactly one state. When it
 * takes an event, it splits into one run for each transition that is open at its counts (`take-event.ts`). Counts are
 * kept in the run, not in the states, so "2,000 times" makes no more states than "twice".
 *
 * An any-order group is compiled as a loop that happens `atLeast` times, and whose state offers several steps. Which of
 * them a run still lacks is read from its events, so the number of states does not grow with the number of orders.
 */
import type { Condition, EventScope, Group, Guard, Link, Mode, Rule, Step } from "../../rule/model/rule";
import { ALWAYS, type ValueMask } from "../index/value-mask";
import { ANY_EVENT, ConditionCheck } from "./context";
import { groupsAround, type StepRoute, routesAfter, type SharedList, startRoutes, stepsOf } from "./routes";

/** A step, with what may follow it. */
export interface StepNode {
  readonly index: number;
  readonly step: Step;
  /** What a run counts here: the step itself, or the loop that stands for the step's any-order group. */
  readonly counted: Step;
  /** The groups around it, outermost first. A run counts its iterations of each. */
  readonly groups: readonly Group[];
  readonly check: ConditionCheck;
  readonly until: ConditionCheck | undefined;
  readonly groupUntils: readonly ConditionCheck[];
  readonly transitions: Transition[];
  /** Whether all the runs that repeat this step take the same events, and so can share one list of them. */
  readonly repeatsAlike: boolean;
}

export interface Transition {
  /** The step's counts at which the transition is open. */
  readonly from: number;
  readonly to: number;
  /** The same for the iterations of its groups; `level` is an index into `StepNode.groups`. */
  readonly iterations: readonly { readonly level: number; readonly from: number; readonly to: number }[];
  /** Where the run waits next. If there is none, the match is complete at once. */
  readonly nfaState: NfaState | undefined;
}

/** The guards or greedy loops that can end a waiting run, the last in the rule first. */
export interface Watchers<T> {
  readonly item: T;
  readonly check: ConditionCheck;
  readonly rest: Watchers<T> | undefined;
  readonly length: number;
  /** Of all the conditions from here on. */
  readonly mask: ValueMask;
}

/** A state of the automaton: what a run waits for, and what can end it meanwhile. */
export interface NfaState {
  readonly index: number;
  /** The step that it waits for. There is none behind the guards that close the rule. */
  readonly stepNode: StepNode | undefined;
  /** For an any-order group, all its steps; `stepNode` is the first of them. */
  readonly members: readonly StepNode[] | undefined;
  readonly mode: Mode;
  /** The step or group that happens again, if the run waits to repeat one. */
  readonly repeats: Step | Group | undefined;
  readonly guards: Watchers<Guard> | undefined;
  readonly greedy: Watchers<StepNode> | undefined;
  /** Whether only its step's condition decides what an event does here. */
  readonly isPlain: boolean;
  /** The longest wait after the run's last event. */
  readonly limit: number;
  readonly completesWhenTimeIsUp: boolean;
  /** Where a run goes once the very next event has passed its NOT_NEXT guards. */
  readonly afterNext: NfaState | undefined;
  /** The step's own conditions. Unset if every event affects a run here, even one that fits no condition. */
  readonly triggers: readonly ConditionCheck[] | undefined;
  /** An event that shares no bit with this affects no run here. */
  readonly mask: ValueMask;
}

/** What the states need to know about the step that they wait for. */
interface Target {
  readonly stepNodes: readonly StepNode[];
  readonly triggers: readonly ConditionCheck[];
  readonly mask: ValueMask;
}

const NO_TARGET: Target = { stepNodes: [], triggers: [], mask: 0 };
const NO_RANGES: Transition["iterations"] = [];

/** A rule as numbered states. The numbers are part of the stored format. */
export class Automaton {
  readonly stepNodes: StepNode[] = [];
  readonly nfaStates: NfaState[] = [];
  readonly starts: readonly NfaState[];
  /** The states in which a run can wait: all but the starts. */
  readonly waitingStates: readonly NfaState[];
  /** Of all the conditions that are tested on arriving events. */
  readonly checks: ConditionCheck[] = [];
  readonly having: ConditionCheck | undefined;
  /** Whether two runs can come to hold the same events under the same steps. */
  readonly ambiguous: boolean;
  /** Whether an event that fits no condition can still end or move a run. */
  readonly needsEveryEvent: boolean;
  private readonly membersOf = new Map<Step, readonly Step[]>();
  private readonly targets = new Map<StepRoute["to"], Target>();
  private readonly checkOf = new Map<Link | Condition, ConditionCheck>();
  /** Keeps the lists that routes share shared between their states. It is emptied after each step. */
  private readonly watchersOf = new Map<SharedList<Link>, Watchers<Guard | StepNode>>();
  private readonly lastingOf = new Map<Watchers<Guard>, Watchers<Guard> | undefined>();

  constructor(private readonly rule: Rule) {
    const chain = this.withAnyOrderAsLoops(rule.chain);
    const places = stepsOf(chain);
    for (const place of places) this.addStep(place.link, groupsAround(place));
    this.starts = startRoutes(chain).flatMap((route) =>
      this.targets.get(route.to)!.stepNodes.map((stepNode) => this.addState(route, targetOf([stepNode]))),
    );
    for (const place of places) {
      const [stepNode] = this.targets.get(place.link)!.stepNodes;
      for (const route of routesAfter(place)) stepNode.transitions.push(this.transition(stepNode, route));
      this.watchersOf.clear();
      this.lastingOf.clear();
    }
    this.waitingStates = this.nfaStates.slice(this.starts.at(-1)!.index + 1);
    this.having = rule.options.having && new ConditionCheck(rule, rule.options.having);
    this.ambiguous = this.stepNodes.some(({ groups }) => groups.some((group) => group.max > 1));
    this.needsEveryEvent = this.waitingStates.some(({ triggers }) => !triggers);
  }

  private withAnyOrderAsLoops(chain: readonly Link[]): Link[] {
    return chain.map((link) => {
      if (link.kind !== "group") return link;
      if (link.order !== "ANY") return { ...link, chain: this.withAnyOrderAsLoops(link.chain) };
      const count = link.atLeast ?? link.chain.length;
      const loop: Step = {
        ...{ kind: "step", name: link.name, edge: link.edge, optional: false, greedy: false },
        ...{ min: count, max: count, repeat: "SKIP_TILL_NEXT", gap: this.limitBetweenSteps() },
      };
      this.membersOf.set(loop, link.chain as readonly Step[]);
      return { ...link, chain: [loop] };
    });
  }

  private addStep(counted: Step, groups: readonly Group[]): void {
    // The members of an any-order group all lead to the same places.
    const transitions: Transition[] = [];
    const stepNodes = (this.membersOf.get(counted) ?? [counted]).map((step, offset): StepNode => {
      const check = this.check(step, step.condition ?? ANY_EVENT, step);
      return {
        index: this.stepNodes.length + offset,
        step,
        counted,
        groups,
        check,
        until: step.until && this.check(step.until, step.until),
        groupUntils: groups.flatMap(({ until }) => (until ? this.check(until, until) : [])),
        transitions,
        repeatsAlike:
          !check.condition.readsHistory && step.repeat !== "SKIP_TILL_ANY" && groups.every(({ max }) => max === 1),
      };
    });
    this.stepNodes.push(...stepNodes);
    this.targets.set(counted, targetOf(stepNodes));
  }

  private check(owner: Link | Condition, condition: Condition, scope?: EventScope): ConditionCheck {
    let check = this.checkOf.get(owner);
    if (!check) {
      this.checkOf.set(owner, (check = new ConditionCheck(this.rule, condition, scope)));
      this.checks.push(check);
    }
    return check;
  }

  private transition(stepNode: StepNode, route: StepRoute): Transition {
    const own = route.bounds.find(({ of }) => of.kind === "step");
    const iterations: Transition["iterations"][number][] = [];
    for (const { of, from, to } of route.bounds) {
      if (of.kind === "group") iterations.push({ level: stepNode.groups.indexOf(of), from, to });
    }
    return {
      from: own?.from ?? 1,
      to: own?.to ?? Infinity,
      iterations: iterations.length > 0 ? iterations : NO_RANGES,
      nfaState: route.to === "match" ? undefined : this.addState(route, this.targets.get(route.to) ?? NO_TARGET),
    };
  }

  private addState(
    route: StepRoute,
    target: Target,
    guards = this.guards(route.guards),
    isAfterNext = false,
  ): NfaState {
    const { mode, repeats } = route;
    const stepNode: StepNode | undefined = target.stepNodes[0];
    const members = target.stepNodes.length > 1 ? target.stepNodes : undefined;
    const greedy = this.greedy(route.greedy);
    const lasting = this.lasting(guards);
    const watchesNext = !isAfterNext && lasting !== guards;
    const outlivesNext = stepNode ? mode !== "STRICT" : lasting !== undefined;
    const afterNext = watchesNext && outlivesNext ? this.addState(route, target, guards, true) : undefined;
    const watching = isAfterNext ? lasting : guards;
    const needsEveryEvent = mode === "STRICT" || watchesNext;
    const nfaState: NfaState = {
      index: this.nfaStates.length,
      stepNode,
      members,
      mode,
      repeats,
      guards: watching,
      greedy,
      isPlain: target.triggers.length === 1 && !watching && !greedy,
      limit: repeats ? (repeats.gap ?? Infinity) : this.limitBetweenSteps(),
      completesWhenTimeIsUp: !stepNode && lasting !== undefined,
      afterNext,
      triggers: needsEveryEvent ? undefined : target.triggers,
      mask: needsEveryEvent ? ALWAYS : target.mask | (watching?.mask ?? 0) | (greedy?.mask ?? 0),
    };
    this.nfaStates.push(nfaState);
    return nfaState;
  }

  private guards(list: SharedList<Guard> | undefined): Watchers<Guard> | undefined {
    if (list && !this.watchersOf.has(list)) {
      const { item, rest } = list;
      this.watchersOf.set(list, watchers(item, this.check(item, item.condition ?? ANY_EVENT, item), this.guards(rest)));
    }
    return list && (this.watchersOf.get(list) as Watchers<Guard>);
  }

  private greedy(list: SharedList<Step> | undefined): Watchers<StepNode> | undefined {
    if (list && !this.watchersOf.has(list)) {
      const [loop] = this.targets.get(list.item)!.stepNodes;
      this.watchersOf.set(list, watchers(loop, loop.check, this.greedy(list.rest), loop.until?.mask));
    }
    return list && (this.watchersOf.get(list) as Watchers<StepNode>);
  }

  /** The guards that outlast the very next event: the same list, if it has no NOT_NEXT. */
  private lasting(guards: Watchers<Guard> | undefined): Watchers<Guard> | undefined {
    if (guards && !this.lastingOf.has(guards)) {
      const { item, check } = guards;
      const rest = this.lasting(guards.rest);
      const kept = item.edge === "NOT_NEXT" ? rest : rest === guards.rest ? guards : watchers(item, check, rest);
      this.lastingOf.set(guards, kept);
    }
    return guards && this.lastingOf.get(guards);
  }

  private limitBetweenSteps(): number {
    return this.rule.window?.type === "PREVIOUS_AND_CURRENT" ? this.rule.window.size : Infinity;
  }
}

function targetOf(stepNodes: readonly StepNode[]): Target {
  const [{ until, groupUntils }] = stepNodes;
  const triggers = [...stepNodes.map(({ check }) => check), ...(until ? [until] : []), ...groupUntils];
  return { stepNodes, triggers, mask: triggers.reduce((mask, check) => mask | check.mask, 0) };
}

function watchers<T>(item: T, check: ConditionCheck, rest: Watchers<T> | undefined, untilMask = 0): Watchers<T> {
  return { item, check, rest, length: 1 + (rest?.length ?? 0), mask: check.mask | untilMask | (rest?.mask ?? 0) };
}

const compiled = new WeakMap<Rule, Automaton>();

/** Compiles a rule once, however many rule sets hold it. */
export function automatonOf(rule: Rule): Automaton {
  let automaton = compiled.get(rule);
  if (!automaton) compiled.set(rule, (automaton = new Automaton(rule)));
  return automaton;
}
