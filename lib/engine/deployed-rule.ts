import type { Rule } from "../rule/model/rule";

/** When a version applies, by the events' time. */
export interface Period {
  /** It starts runs at this time and later. */
  readonly from?: number;
  /** It starts no runs from this time on. */
  readonly until?: number;
  /** Its runs go on past `until`; otherwise they end there. */
  readonly drains?: boolean;
}

/** One version of a rule, as the catalog hands it to the engine. */
export interface DeployedRule extends Period {
  /** Names the version in stored runs and in alert ids. It is short, and has no white space. */
  readonly identity: string;
  readonly rule: Rule;
  /** The generation of the snapshot in which it took effect. */
  readonly generation?: number;
  /** The generation of the snapshot that replaced it. Events that arrived before that still start its runs. */
  readonly retiredIn?: number;
  /**
   * The identities of earlier versions whose stored runs pass to this one. They must have the same steps, counts and
   * edges, since a stored run names its automaton state by number.
   */
  readonly inherits?: readonly string[];
}
