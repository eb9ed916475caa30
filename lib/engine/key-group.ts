import type { Event, FieldPath } from "../core/event";
import type { ActiveRule } from "./active-rule";
import type { Output } from "./output/alert";
import { decodeKey } from "./state/encoding";
import { EqualityIndex } from "./index/equality-index";
import { KeyState } from "./key-state";

/** The rules that share a key definition, and so share each key's state. */
export class KeyGroup {
  readonly index: EqualityIndex;
  private readonly byIdentity: ReadonlyMap<string, ActiveRule>;

  constructor(
    /** Names the definition in stored keys. */
    readonly id: string,
    readonly paths: readonly FieldPath[],
    /** Whether this is the deployment's own key. */
    readonly isDefault: boolean,
    readonly rules: readonly ActiveRule[],
  ) {
    this.index = new EqualityIndex(rules);
    this.byIdentity = new Map(rules.map((active) => [active.identity, active]));
  }

  /** False if the event can affect no rule here, whatever the key's state. */
  concerns(event: Event): boolean {
    return this.index.concerns(event);
  }

  create(key: readonly unknown[]): KeyState {
    return new KeyState(this, key);
  }

  /** Runs of rules that are no longer deployed are left behind. Throws on text that `encode` did not write. */
  restore(key: readonly unknown[], text: string, out: Output): KeyState {
    return new KeyState(this, key, decodeKey(text, this.byIdentity, key, out));
  }
}
