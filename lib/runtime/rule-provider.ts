import type { RuleSet } from "../engine/rule-set";

export interface Generation {
  /** Rises with each published change of the rules. */
  readonly generation: number;
  readonly rules: RuleSet;
}

export interface RuleProvider {
  /** Reads the generation consistently at each call; `undefined` until the first snapshot is published. */
  current(): Promise<Generation | undefined>;
}
