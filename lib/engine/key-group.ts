import type { Event, FieldPath } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import type { Lists } from "../core/lists";
import { ALERTS_SOURCE } from "../rule/model/rule";
import type { ActiveRule } from "./active-rule";
import { AggregateSet } from "./aggregates/aggregate-set";
import { EqualityIndex } from "./index/equality-index";
import type { CandidateRules } from "./index/posting-list";
import { keyOf, keyText } from "./key";
import { KeyState } from "./key-state";
import type { Tracer } from "./nfa/tracer";
import type { Output } from "./output/alert";
import type { RuleSetSettings } from "./rule-set";
import { type EventOrigin, keyFieldsName, scopesIn } from "./scope";
import { decodeKey } from "./state/encoding";
import type { Projection } from "./state/keep";

export type KeyGroupSettings = RuleSetSettings & { readonly aggregateStarts: Map<string, number> };

/** The rules that share a key definition, and so share each key's state. */
export class KeyGroup {
  /** The first of `keyFields`, which is usually the only one. */
  readonly paths: readonly FieldPath[];
  /** Whether its key is the deployment's own and its rules name one source at most, as `partitionedByKey` needs. */
  readonly isDefault: boolean;
  /** All that the rules need of an event that waits for the watermark; `undefined` for the whole of it. */
  readonly kept: Projection | undefined;
  readonly index: EqualityIndex;
  readonly aggregates: AggregateSet;
  readonly lists: Lists | undefined;
  readonly tracer: Tracer | undefined;
  /** Whether some step or aggregate has `from: alerts`. */
  readonly readsAlerts: boolean;
  /** The `from` of every step and aggregate. `undefined` among them stands for all sources. */
  private readonly sourcesRead: ReadonlySet<unknown>;
  private readonly byIdentity = new Map<string, ActiveRule>();
  /** For each list of key fields, the names under which steps know it. */
  private readonly keyNames: readonly (readonly string[])[];

  constructor(
    /** Names the definition in stored keys. */
    readonly id: string,
    /** The lists of fields that give an event's key. There are several where a rule has a key for each step. */
    readonly keyFields: readonly (readonly FieldPath[])[],
    readonly rules: readonly ActiveRule[],
    settings: KeyGroupSettings,
  ) {
    const { key, aggregateEpochs, aggregateStarts } = settings;
    this.paths = keyFields[0];
    const [defaultName, names] = [keyFieldsName(key), keyFields.map(keyFieldsName)];
    this.keyNames = names.map((name) => (name === defaultName ? [name, keyFieldsName(undefined)] : [name]));
    const sources = new Set(rules.flatMap(({ rule }) => rule.sources));
    this.readsAlerts = sources.delete(ALERTS_SOURCE);
    this.isDefault = rules.length > 0 && names.length === 1 && names[0] === defaultName && sources.size <= 1;
    const scopes = rules.flatMap(({ rule }) => [...scopesIn(rule.chain), ...rule.aggregates]);
    this.sourcesRead = new Set(scopes.map(({ from }) => from));
    this.lists = settings.lists;
    this.tracer = settings.tracer;
    this.kept = fieldsNeededBy(rules, keyFields);
    const plainRules = rules.map(({ rule }) => rule);
    this.aggregates = new AggregateSet(plainRules, id, aggregateEpochs, aggregateStarts);
    this.index = new EqualityIndex([...this.aggregates.all, ...rules], this.tracer?.received !== undefined);
    this.linkVersions();
  }

  /** For reports: the name of each part of the key, as `user`, or `payee or payer` where steps have their own. */
  get fieldNames(): string[] {
    return this.paths.map((_, part) =>
      [...new Set(this.keyFields.map((paths) => formatFieldPath(paths[part])))].join(" or "),
    );
  }

  /** Whether some step or aggregate reads the event's source. Only then is a missing key a loss. */
  readsSourceOf(event: Event): boolean {
    return this.sourcesRead.has(undefined) || this.sourcesRead.has(event._source);
  }

  /** As `candidatesFor`, but it tests conditions too: `undefined` if the event can affect nothing, whatever the state. */
  candidatesIfConcerned(event: Event): CandidateRules | undefined {
    return this.index.candidatesIfConcerned(event);
  }

  /** What the event may affect, for `KeyState.takeCandidates`; `undefined` if nothing. It tests no condition. */
  candidatesFor(event: Event): CandidateRules | undefined {
    return this.index.candidatesFor(event);
  }

  /** Each key that the event belongs to, once. */
  keysOf(event: Event): unknown[][] {
    const keys = this.keyFields.map((paths) => keyOf(event, paths)).filter((key) => key !== undefined);
    if (keys.length < 2) return keys;
    const texts = keys.map(keyText);
    return keys.filter((_, index) => texts.indexOf(texts[index]) === index);
  }

  /** Which of the key fields bring the event to this key; `undefined` where there is only one list of them. */
  originOf(event: Event, key: readonly unknown[]): EventOrigin | undefined {
    if (this.keyFields.length === 1) return undefined;
    const text = keyText(key);
    const names = this.keyFields.flatMap((paths, index) => {
      const own = keyOf(event, paths);
      return own && keyText(own) === text ? this.keyNames[index] : [];
    });
    return { isAlert: false, keyedBy: new Set(names) };
  }

  /** The rule that takes the runs stored under this identity: that version, or else one that inherits from it. */
  ownerOf(identity: string): ActiveRule | undefined {
    return this.byIdentity.get(identity);
  }

  create(key: readonly unknown[]): KeyState {
    return new KeyState(this, key);
  }

  /** Runs of rules that are no longer deployed are left behind. Throws on text that `encode` did not write. */
  restore(key: readonly unknown[], text: string, out: Output): KeyState {
    return new KeyState(this, key, decodeKey(text, this, key, out));
  }

  /** Where several versions inherit from one, the runs go to the one that ends first, which passes them on in turn. */
  private linkVersions(): void {
    for (const active of this.rules) this.byIdentity.set(active.identity, active);
    const heirs = this.rules.filter(({ inherits }) => inherits.length > 0).sort((a, b) => a.endsAt - b.endsAt || 0);
    for (const heir of heirs) {
      for (const identity of heir.inherits) {
        const owner = this.byIdentity.get(identity);
        if (!owner) this.byIdentity.set(identity, heir);
        else if (owner.identity === identity && owner.endsAt < heir.endsAt) owner.heir ??= heir;
      }
    }
  }
}

/** A waiting event has yet to be tested, so an expression that does not say what it reads needs all of it. */
function fieldsNeededBy(rules: readonly ActiveRule[], keyFields: KeyGroup["keyFields"]): Projection | undefined {
  const isKnown = ({ stored, conditions, rule }: ActiveRule): boolean =>
    stored !== undefined &&
    conditions.every(({ fields }) => fields) &&
    rule.aggregates.every(({ value, where }) => value?.fields !== null && where?.fields !== null);
  if (!rules.every(isKnown)) return undefined;
  const paths = [...rules.flatMap(({ stored }) => stored!), ...(keyFields.length > 1 ? keyFields.flat() : [])];
  return [...new Map(paths.map((path) => [JSON.stringify(path), path])).values()];
}
