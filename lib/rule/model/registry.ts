import type { CompileOptions } from "../../expression/compile";
import type { Event } from "../../core/event";
import type { ProcessFunction } from "./rule";

export interface ConditionContext<E = Event> {
  /** The condition's `args` in the rule. */
  readonly args: readonly string[];
  /** The events that this run has taken under a step, oldest first, without the one being tested. */
  readonly eventsOf: (step: string) => readonly E[];
}

/** Must give the same answer for the same input, at once: a retry asks again. */
export type ConditionTest<E = Event> = (event: E, context: ConditionContext<E>) => boolean;

/** A test, with what it declares so that the engine can do less. */
export interface DeclaredCondition<E = Event> {
  readonly test: ConditionTest<E>;
  /** Paths of all the fields that it reads. Without them, the `keep` option has to store whole events. */
  readonly fields?: readonly string[];
  /** `false` promises not to call `eventsOf`: it is then asked once for an event, not once for each run. */
  readonly readsHistory?: boolean;
  /** Says what is wrong with a rule's `args`, if anything is. The rule is then refused. */
  readonly checkArgs?: (args: readonly string[]) => string | undefined;
}

export type ConditionClass<E = Event> = ConditionTest<E> | DeclaredCondition<E>;

/** Says whether an event is of a Java class, which a JSON event does not show by itself. */
export type Subtype<E = Event> = (event: E) => boolean;

// Each entry has its own event type, which nothing here can know or check.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type OwnEvent = any;

/** The code that rules can name. An entry takes the place of a built-in class of the same name. */
export interface Registry {
  /** By `className`. */
  readonly conditions?: Readonly<Record<string, ConditionClass<OwnEvent>>>;
  /** By `subClassName`. */
  readonly subtypes?: Readonly<Record<string, Subtype<OwnEvent>>>;
  /** Process functions, by the name in a row's `function`. */
  readonly functions?: Readonly<Record<string, ProcessFunction<OwnEvent>>>;
  /** By the name that expressions call. */
  readonly expressionFunctions?: CompileOptions["functions"];
}

/** The lists and sources that exist. A rule that names another is refused; where one is unset, any name is accepted. */
export interface KnownNames {
  /** Those of the rule's tenant. */
  readonly lists?: readonly string[];
  /** Empty where the events have no named sources. `alerts` always exists. */
  readonly sources?: readonly string[];
}

/** Own entries only: a rule may name `constructor`. */
export function lookUp<Entry>(entries: Readonly<Record<string, Entry>> | undefined, name: string): Entry | undefined {
  return entries && Object.hasOwn(entries, name) ? entries[name] : undefined;
}
