/**
 * Works out, from a rule's chain of steps, everything that may come after each step: the step again, the next one, a
 * later one past optional steps, the start of a repeated group, or the end of the rule. Each such possibility is a
 * route, and `automaton.ts` turns each route into a transition.
 */
import type { Group, Guard, Link, Mode, Step } from "../../rule/model/rule";

/** A link in its chain; `outer` is the place of the group that holds the chain. */
export interface ChainPlace<L extends Link = Link> {
  readonly link: L;
  readonly chain: readonly Link[];
  readonly index: number;
  readonly outer: ChainPlace<Group> | undefined;
}

/** The counts of a step or a group, both ends included, at which a route is open. */
export interface CountRange {
  readonly of: Step | Group;
  readonly from: number;
  readonly to: number;
}

/**
 * An immutable list, last item first. The routes past a row of optional steps each pass one guard more than the route
 * before, so as arrays they would take cubic memory; these lists share their common part.
 */
export interface SharedList<T> {
  readonly item: T;
  readonly rest: SharedList<T> | undefined;
}

/** What lies between a run's last event and its next. */
interface RouteSoFar {
  readonly bounds: readonly CountRange[];
  readonly guards: SharedList<Guard> | undefined;
  /** The greedy loops that the run has left or skipped. */
  readonly greedy: SharedList<Step> | undefined;
  /** The step or group that happens again, if the route leads back. */
  readonly repeats: Step | Group | undefined;
}

/** One thing that may come next: a step, the guards that close the rule, or the completed match. */
export interface StepRoute extends RouteSoFar {
  readonly to: Step | "guards" | "match";
  readonly mode: Mode;
}

const DIRECT: RouteSoFar = { bounds: [], guards: undefined, greedy: undefined, repeats: undefined };

/** Every step of the rule, in order. */
export function stepsOf(chain: readonly Link[], outer?: ChainPlace<Group>): ChainPlace<Step>[] {
  return chain.flatMap((link, index) => {
    if (link.kind === "guard") return [];
    return link.kind === "step" ? [{ link, chain, index, outer }] : stepsOf(link.chain, { link, chain, index, outer });
  });
}

/** The groups around a place, outermost first. */
export function groupsAround({ outer }: ChainPlace): Group[] {
  return outer ? [...groupsAround(outer), outer.link] : [];
}

/** The ways in which a run can start. */
export function startRoutes(chain: readonly Link[]): StepRoute[] {
  const routes: StepRoute[] = [];
  addStepsFrom(routes, chain, 0, DIRECT, "STRICT");
  return routes;
}

/** What may follow a step that has just taken an event. Stored runs depend on this order, so it must not change. */
export function routesAfter(step: ChainPlace<Step>): StepRoute[] {
  const routes: StepRoute[] = [];
  let soFar = DIRECT;
  for (let place: ChainPlace<Step | Group> | undefined = step; place; place = place.outer) {
    addRepeats(routes, place, soFar);
    const past = addStepsFrom(routes, place.chain, place.index + 1, leaving(place.link, soFar));
    if (!past) return routes;
    soFar = past;
  }
  const endsInGuard = soFar.guards?.item === lastOf(outermost(step).chain);
  routes.push(routeTo(endsInGuard ? "guards" : "match", soFar, "SKIP_TILL_NEXT"));
  return routes;
}

/**
 * Adds a route to each step from `start` up to the first that cannot be skipped. If all can be skipped, returns the
 * route past the chain's end.
 */
function addStepsFrom(
  routes: StepRoute[],
  chain: readonly Link[],
  start: number,
  soFar: RouteSoFar,
  entryMode?: Mode,
): RouteSoFar | undefined {
  for (let index = start; index < chain.length; index++) {
    const link = chain[index];
    if (link.kind === "guard") {
      soFar = withGuard(soFar, link);
      continue;
    }
    addEntry(routes, link, soFar, index === 0 && entryMode ? entryMode : link.edge);
    if (!link.optional) return undefined;
    soFar = pastGreedy(link, soFar);
  }
  return soFar;
}

function addEntry(routes: StepRoute[], link: Step | Group, soFar: RouteSoFar, mode: Mode): void {
  if (link.kind === "step") routes.push(routeTo(link, soFar, mode));
  else addStepsFrom(routes, link.chain, 0, soFar, mode);
}

/** A NOT_FOLLOW straight after a loop guards every repeat. The other NOT steps there guard repeats past the minimum. */
function addRepeats(routes: StepRoute[], place: ChainPlace<Step | Group>, soFar: RouteSoFar): void {
  const { link } = place;
  const add = (from: number, to: number, guards: readonly Guard[]): void => {
    if (from > to) return;
    const bounds = [...soFar.bounds, { of: link, from, to }];
    addEntry(routes, link, guards.reduce(withGuard, { ...soFar, bounds, repeats: link }), link.repeat);
  };
  const guards = guardsAfter(place);
  const always = guards[0]?.edge === "NOT_FOLLOW" ? [guards[0]] : [];
  if (always.length === guards.length) return add(1, link.max - 1, guards);
  add(1, link.min - 1, always);
  add(link.min, link.max - 1, guards);
}

function routeTo(to: StepRoute["to"], { bounds, guards, greedy, repeats }: RouteSoFar, mode: Mode): StepRoute {
  return { to, mode, bounds, guards, greedy, repeats };
}

function withGuard({ bounds, guards, greedy, repeats }: RouteSoFar, guard: Guard): RouteSoFar {
  return { bounds, guards: { item: guard, rest: guards }, greedy, repeats };
}

function guardsAfter({ chain, index }: ChainPlace): Guard[] {
  const guards: Guard[] = [];
  for (const link of chain.slice(index + 1)) {
    if (link.kind !== "guard") break;
    guards.push(link);
  }
  return guards;
}

/** A run may leave a step or a group only once it has happened its minimum number of times. */
function leaving(link: Step | Group, soFar: RouteSoFar): RouteSoFar {
  const bounds = link.min > 1 ? [...soFar.bounds, { of: link, from: link.min, to: Infinity }] : soFar.bounds;
  return pastGreedy(link, { ...soFar, bounds });
}

function pastGreedy(link: Step | Group, soFar: RouteSoFar): RouteSoFar {
  if (link.kind !== "step" || !link.greedy || link.min >= link.max) return soFar;
  const { bounds, guards, greedy, repeats } = soFar;
  return { bounds, guards, greedy: { item: link, rest: greedy }, repeats };
}

function outermost(place: ChainPlace): ChainPlace {
  return place.outer ? outermost(place.outer) : place;
}

function lastOf(chain: readonly Link[]): Link {
  const last = chain[chain.length - 1];
  return last.kind === "group" ? lastOf(last.chain) : last;
}
