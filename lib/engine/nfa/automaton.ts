import type { Condition, Group, Guard, Mode, Rule, Step } from "../../rule/model/rule";
import { ANY_EVENT, ConditionCheck } from "./context";
import { groupsAround, type Route, routesAfter, startRoutes, type ChainPlace, stepsOf } from "./paths";
import { ALWAYS, type ValueMask } from "../index/value-mask";

/** A step, with what may follow it. */
export interface StepNode {
  readonly index: number;
  readonly step: Step;
  /** The groups around it, outermost first. A run counts its laps of each. */
  readonly groups: readonly Group[];
  readonly check: ConditionCheck;
  readonly until: ConditionCheck | undefined;
  readonly groupUntils: readonly ConditionCheck[];
  readonly transitions: Transition[];
}

export interface Transition {
  /** The step's counts at which the move is open. */
  readonly from: number;
  readonly to: number;
  /** The same for the laps of its groups; `level` is a place in those. */
  readonly iterations: readonly { readonly level: number; readonly from: number; readonly to: number }[];
  /** None completes the match at once. */
  readonly nfaState: NfaState | undefined;
}

/** A state of the automaton: what a run waits for, and what can end it meanwhile. */
export interface NfaState {
  readonly index: number;
  /** None behind the guards that close the rule. */
  readonly stepNode: StepNode | undefined;
  readonly mode: Mode;
  /** The step or group that happens again, if the run waits to repeat one. */
  readonly repeats: Step | Group | undefined;
  readonly guards: readonly { readonly guard: Guard; readonly check: ConditionCheck }[];
  readonly greedy: readonly StepNode[];
  /** Whether only its step's condition decides what an event does here. */
  readonly isPlain: boolean;
  /** The longest wait after the run's last event. */
  readonly limit: number;
  readonly completesWhenTimeIsUp: boolean;
  /** Where a run goes once the very next event has passed its NOT_NEXT guards. */
  readonly afterNext: NfaState | undefined;
  /** Only an event that may fit one of these affects a run here. None: every event does. */
  readonly triggers: readonly ConditionCheck[] | undefined;
  /** Those of the wakers. */
  readonly mask: ValueMask;
}

/** A rule as numbered states. The numbers are part of the stored format. */
export class Automaton {
  readonly stepNodes: readonly StepNode[];
  readonly nfaStates: NfaState[] = [];
  readonly starts: readonly NfaState[];
  /** The states in which a run can wait: all but the starts. */
  readonly waitingStates: readonly NfaState[];
  readonly having: ConditionCheck | undefined;
  /** Whether two runs can come to hold the same events under the same steps. */
  readonly ambiguous: boolean;
  /** Whether an event that fits no condition can still end or move a run. */
  readonly needsEveryEvent: boolean;
  private readonly checks = new Map<Condition, ConditionCheck>();
  private readonly stepNodeOf = new Map<Step, StepNode>();

  constructor(private readonly rule: Rule) {
    const places = stepsOf(rule.chain);
    this.stepNodes = places.map((place, index) => this.stepNode(place, index));
    this.starts = startRoutes(rule.chain).map((path) => this.nfaState(path));
    for (const stepNode of this.stepNodes) {
      for (const path of routesAfter(places[stepNode.index]))
        stepNode.transitions.push(this.transition(stepNode, path));
    }
    this.waitingStates = this.nfaStates.filter((nfaState) => !this.starts.includes(nfaState));
    this.having = rule.options.having && new ConditionCheck(rule, rule.options.having);
    this.ambiguous = this.stepNodes.some(({ groups }) => groups.some((group) => group.max > 1));
    this.needsEveryEvent = this.stepNodes.some(({ transitions }) =>
      transitions.some(({ nfaState }) => nfaState && !nfaState.triggers),
    );
  }

  /** All that are tested on arriving events. */
  get conditions(): Condition[] {
    return [...this.checks.keys()];
  }

  private check(condition = ANY_EVENT): ConditionCheck {
    let check = this.checks.get(condition);
    if (!check) this.checks.set(condition, (check = new ConditionCheck(this.rule, condition)));
    return check;
  }

  private stepNode(place: ChainPlace<Step>, index: number): StepNode {
    const step = place.link;
    const groups = groupsAround(place);
    const stepNode: StepNode = {
      index,
      step,
      groups,
      check: this.check(step.condition),
      until: step.until && this.check(step.until),
      groupUntils: groups.filter((group) => group.until).map((group) => this.check(group.until)),
      transitions: [],
    };
    this.stepNodeOf.set(step, stepNode);
    return stepNode;
  }

  private transition(stepNode: StepNode, path: Route): Transition {
    const own = path.bounds.find(({ of }) => of.kind === "step");
    const iterations: Transition["iterations"][number][] = [];
    for (const { of, from, to } of path.bounds) {
      if (of.kind === "group") iterations.push({ level: stepNode.groups.indexOf(of), from, to });
    }
    const nfaState = path.to === "match" ? undefined : this.nfaState(path);
    return { from: own?.from ?? 1, to: own?.to ?? Infinity, iterations, nfaState };
  }

  private nfaState(path: Route): NfaState {
    const stepNode = "mode" in path ? this.stepNodeOf.get(path.to.link) : undefined;
    const mode = "mode" in path ? path.mode : "SKIP_TILL_NEXT";
    const lasting = path.guards.filter((guard) => guard.edge === "NOT_FOLLOW");
    const watchesNext = lasting.length < path.guards.length;
    const outlivesNext = stepNode ? mode !== "STRICT" : lasting.length > 0;
    const afterNext = watchesNext && outlivesNext ? this.nfaState({ ...path, guards: lasting }) : undefined;
    const guards = path.guards.map((guard) => ({ guard, check: this.check(guard.condition) }));
    const greedy = path.greedy.map((step) => this.stepNodeOf.get(step)!);
    const triggers = mode === "STRICT" || watchesNext ? undefined : triggersOf(stepNode, guards, greedy);
    const nfaState: NfaState = {
      index: this.nfaStates.length,
      stepNode,
      mode,
      repeats: path.repeats,
      guards,
      greedy,
      isPlain: !!stepNode && !stepNode.until && stepNode.groupUntils.length + guards.length + greedy.length === 0,
      limit: this.limit(path),
      completesWhenTimeIsUp: !stepNode && lasting.length > 0,
      afterNext,
      triggers,
      mask: triggers ? triggers.reduce((mask, check) => mask | check.mask, 0) : ALWAYS,
    };
    this.nfaStates.push(nfaState);
    return nfaState;
  }

  private limit({ repeats }: Route): number {
    if (repeats) return repeats.gap ?? Infinity;
    return this.rule.window?.type === "PREVIOUS_AND_CURRENT" ? this.rule.window.size : Infinity;
  }
}

function triggersOf(
  stepNode: StepNode | undefined,
  guards: NfaState["guards"],
  greedy: readonly StepNode[],
): ConditionCheck[] {
  const checks = [...guards.map(({ check }) => check), ...(stepNode?.groupUntils ?? [])];
  for (const { check, until } of stepNode ? [stepNode, ...greedy] : greedy)
    checks.push(check, ...(until ? [until] : []));
  return checks;
}

const compiled = new WeakMap<Rule, Automaton>();

/** Compiles a rule once, however many rule sets hold it. */
export function automatonOf(rule: Rule): Automaton {
  let automaton = compiled.get(rule);
  if (!automaton) compiled.set(rule, (automaton = new Automaton(rule)));
  return automaton;
}
