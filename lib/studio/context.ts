import type { NamedLists } from "../catalog/lists/named-lists";
import type { RuleTable } from "../catalog/rule-source";
import type { Selection } from "../catalog/versions";
import type { LiveDeployment } from "./live";
import type { SampleFile } from "./sample-file";

/** All that one studio works on. */
export interface StudioContext {
  readonly table: RuleTable;
  /** Names the table, without a password. */
  readonly tableLabel: string;
  readonly selection: Selection;
  /** Recorded with each version that is published. */
  readonly author?: string;
  /** The lists that rules are tried with. */
  readonly lists?: NamedLists;
  /** The stack, or the folder of `dev`, that runs the table's rules. None if only a database was named. */
  readonly deployment?: LiveDeployment;
  readonly sample: SampleFile;
  readonly cookbookFolder: string;
}

/** How a long procedure tells of its progress, and learns that nobody waits for it any more. */
export interface CallControl {
  readonly signal: AbortSignal;
  onProgress(events: number): void;
}

/** What the table's rules may name. A `dev` can start with other sources while the studio runs. */
export function selectionOf({ selection, deployment }: StudioContext): Selection {
  return { ...selection, sources: deployment?.sources() ?? selection.sources };
}

/** Gives a module state of its own in each studio, made when it is first needed. */
export function perStudio<State>(make: (context: StudioContext) => State): (context: StudioContext) => State {
  const states = new WeakMap<StudioContext, State>();
  return (context) => {
    if (!states.has(context)) states.set(context, make(context));
    return states.get(context)!;
  };
}
