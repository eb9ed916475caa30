import type { Event, FieldPath } from "../core/event";
import type { ActiveRule } from "./active-rule";
import type { Output } from "./output/alert";
import { decodeKey } from "./state/encoding";
import { type CandidateRules, EqualityIndex } from "./index/equality-index";
import type { Projection } from "./state/keep";
import { KeyState } from "./key-state";

/** The rules that share a key definition, and so share each key's state. */
export class KeyGroup {
  readonly index: EqualityIndex;
  /** The lists of fields that give an event's key. There are several where a rule has a key for each step. */
  readonly keyFields: readonly (readonly FieldPath[])[];
  /** All that the rules need of an event that waits for the watermark; `undefined` for the whole of it. */
  readonly kept: Projection | undefined;
  private readonly byIdentity: ReadonlyMap<string, ActiveRule>;

  constructor(
    /** Names the definition in stored keys. */
    readonly id: string,
    readonly paths: readonly FieldPath[],
    /** Whether this is the deployment's own key. */
    readonly isDefault: boolean,
    readonly rules: readonly ActiveRule[],
  ) {
    this.keyFields = [paths];
    this.kept = fieldsNeededBy(rules);
    this.index = new EqualityIndex(rules);
    this.byIdentity = new Map(rules.map((active) => [active.identity, active]));
  }

  /** False if the event can affect no rule here, whatever the key's state. */
  concerns(event: Event): boolean {
    return this.index.concerns(event);
  }

  /** The rules that the event may affect, for `KeyState.takeCandidates`; none if it affects none. Tests no condition. */
  candidatesFor(event: Event): CandidateRules | undefined {
    return this.index.candidatesFor(event);
  }

  create(key: readonly unknown[]): KeyState {
    return new KeyState(this, key);
  }

  /** Runs of rules that are no longer deployed are left behind. Throws on text that `encode` did not write. */
  restore(key: readonly unknown[], text: string, out: Output): KeyState {
    return new KeyState(this, key, decodeKey(text, this.byIdentity, key, out));
  }
}

/** A waiting event has yet to be tested, so a condition that does not say what it reads needs all of it. */
function fieldsNeededBy(rules: readonly ActiveRule[]): Projection | undefined {
  if (!rules.every(({ stored, conditions }) => stored && conditions.every(({ fields }) => fields))) return undefined;
  return [...new Map(rules.flatMap(({ stored }) => stored!).map((path) => [JSON.stringify(path), path])).values()];
}
