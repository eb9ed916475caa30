import type { Group, Guard, Link, Mode, Step } from "../../rule/model/rule";

/** A link in its chain; `outer` is the place of the group that holds the chain. */
export interface ChainPlace<L extends Link = Link> {
  readonly link: L;
  readonly chain: readonly Link[];
  readonly index: number;
  readonly outer: ChainPlace<Group> | undefined;
}

/** The counts, both ends included, at which a path is open. */
export interface CountRange {
  readonly of: Step | Group;
  readonly from: number;
  readonly to: number;
}

/** What lies between a run's last event and its next. */
interface RouteSoFar {
  readonly bounds: readonly CountRange[];
  readonly guards: readonly Guard[];
  /** The greedy loops that the run has left or skipped. */
  readonly greedy: readonly Step[];
  /** The step or group that happens again, if the way leads back. */
  readonly repeats?: Step | Group;
}

/** One thing that may come next: a step, the guards that close the rule, or the completed match. */
export type Route = RouteSoFar &
  ({ readonly to: ChainPlace<Step>; readonly mode: Mode } | { readonly to: "guards" | "match" });

const DIRECT: RouteSoFar = { bounds: [], guards: [], greedy: [] };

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
export function startRoutes(chain: readonly Link[]): Route[] {
  const paths: Route[] = [];
  along(paths, chain, 0, undefined, DIRECT, "STRICT");
  return paths;
}

/** What may follow a step that has just taken an event. Stored runs name a path by its place in this order. */
export function routesAfter(step: ChainPlace<Step>): Route[] {
  const paths: Route[] = [];
  let way = DIRECT;
  for (let place: ChainPlace<Step | Group> | undefined = step; place; place = place.outer) {
    repeat(paths, place, way);
    const past = along(paths, place.chain, place.index + 1, place.outer, leaving(place.link, way));
    if (!past) return paths;
    way = past;
  }
  const closing = way.guards.length > 0 && way.guards.at(-1) === lastOf(outermost(step).chain);
  return [...paths, { ...way, to: closing ? "guards" : "match" }];
}

/** Adds the steps from `start` up to the first that cannot be skipped. If all can, gives the way past the chain's end. */
function along(
  paths: Route[],
  chain: readonly Link[],
  start: number,
  outer: ChainPlace<Group> | undefined,
  way: RouteSoFar,
  entryMode?: Mode,
): RouteSoFar | undefined {
  for (let index = start; index < chain.length; index++) {
    const link = chain[index];
    if (link.kind === "guard") {
      way = { ...way, guards: [...way.guards, link] };
      continue;
    }
    enter(paths, { link, chain, index, outer }, way, index === 0 && entryMode ? entryMode : link.edge);
    if (!link.optional) return undefined;
    way = pastGreedy(link, way);
  }
  return way;
}

function enter(paths: Route[], place: ChainPlace<Step | Group>, way: RouteSoFar, mode: Mode): void {
  const { link } = place;
  if (link.kind === "step") paths.push({ ...way, to: { ...place, link }, mode });
  else along(paths, link.chain, 0, { ...place, link }, way, mode);
}

/** A NOT_FOLLOW straight after a loop guards every repeat; the other NOT steps there, those past the minimum. */
function repeat(paths: Route[], place: ChainPlace<Step | Group>, way: RouteSoFar): void {
  const { link } = place;
  const add = (from: number, to: number, guards: readonly Guard[]): void => {
    if (from > to) return;
    const bounds = [...way.bounds, { of: link, from, to }];
    enter(paths, place, { ...way, bounds, guards: [...way.guards, ...guards], repeats: link }, link.repeat);
  };
  const guards = guardsAfter(place);
  const always = guards[0]?.edge === "NOT_FOLLOW" ? [guards[0]] : [];
  if (always.length === guards.length) return add(1, link.max - 1, guards);
  add(1, link.min - 1, always);
  add(link.min, link.max - 1, guards);
}

function guardsAfter({ chain, index }: ChainPlace): Guard[] {
  const guards: Guard[] = [];
  for (const link of chain.slice(index + 1)) {
    if (link.kind !== "guard") break;
    guards.push(link);
  }
  return guards;
}

function leaving(link: Step | Group, way: RouteSoFar): RouteSoFar {
  const bounds = link.min > 1 ? [...way.bounds, { of: link, from: link.min, to: Infinity }] : way.bounds;
  return pastGreedy(link, { ...way, bounds });
}

function pastGreedy(link: Step | Group, way: RouteSoFar): RouteSoFar {
  return link.kind === "step" && link.greedy && link.min < link.max ? { ...way, greedy: [...way.greedy, link] } : way;
}

function outermost(place: ChainPlace): ChainPlace {
  return place.outer ? outermost(place.outer) : place;
}

function lastOf(chain: readonly Link[]): Link {
  const last = chain[chain.length - 1];
  return last.kind === "group" ? lastOf(last.chain) : last;
}
