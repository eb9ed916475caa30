import { type ListsInput, memoryLists } from "../../catalog/lists/memory-lists";
import { deployRows } from "../../catalog/versions";
import { RuleSet } from "../../engine/rule-set";
import type { Tracer } from "../../engine/nfa/tracer";
import type { Event } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import { bySource, timeReaderOf } from "../../formats/source";
import { checkSources, listSources, type Source, type Sources } from "../../formats/source-settings";
import { parseDuration } from "../../core/duration";
import { didYouMean } from "../../core/nearest";
import type { RuleRow } from "../../rule/read-rule";
import type { Registry } from "../../rule/model/registry";

/** Milliseconds, or text such as `"5s"`. */
export type DurationSetting = number | string;

export interface MatcherOptions extends Registry {
  /** Rows of the rule table. */
  readonly rules: readonly RuleRow[];
  /** Field paths; none puts all events under one key. */
  readonly key?: readonly string[];
  /** How the values of each source become events. The time options below are then each source's defaults. */
  readonly sources?: Sources;
  /** The field that holds an event's time; none takes the time of the push. */
  readonly timeField?: string;
  /** Of a time that is a number; by default `"ms"`. */
  readonly timeUnit?: "ms" | "s" | "us" | "ns";
  /** Of a time that names none; by default UTC. */
  readonly timeZone?: string;
  /** How far behind the latest an event may come. Events wait this long, and are then taken in time order. */
  readonly maxOutOfOrder?: DurationSetting;
  /** Whether to report partial matches that time out, for rules that do not say. */
  readonly timeouts?: boolean;
  /** When a run that no window limits is dropped; by default 30 days. */
  readonly maxRunAge?: DurationSetting;
  /** Holds each key to the size that a deployment can store, and drops with a notice what a deployment would. */
  readonly limits?: boolean;
  /** Rejects an event whose time is further ahead of the clock than this, as a deployment does. */
  readonly maxAhead?: DurationSetting;
  /** What `inList` and `lookup` read, as in `{ blocked: ["a", "b"] }`. A rule that names another list is refused. */
  readonly lists?: ListsInput;
  /** Loads only this tenant's rows. */
  readonly tenant?: string;
  /** @internal Its shape follows the engine's. */
  readonly tracer?: Tracer;
  /** @internal When each aggregate had its first event. `explain` shares it between matchers, for `warmUp`. */
  readonly aggregateStarts?: Map<string, number>;
}

export interface MatcherSetup {
  readonly rules: RuleSet;
  readonly timeOf: ((event: Event) => number) | undefined;
  /** Orders the events of one millisecond as a deployment does: by their finer digits, then by their sources' names. */
  readonly tieBreakOf: (event: Event) => number;
  readonly maxOutOfOrder: number;
  readonly limits: boolean;
  readonly maxAhead: number | undefined;
}

const SETTING_NAMES = [
  "key",
  "sources",
  "timeField",
  "timeUnit",
  "timeZone",
  "maxOutOfOrder",
  "timeouts",
  "maxRunAge",
  "tenant",
];

/** A rule's `from` must be among `sourceNames`, if they are given. The tools leave them open for events that name their own. */
export function setUp(
  options: MatcherOptions,
  sourceNames = options.sources && Object.keys(options.sources),
): MatcherSetup {
  const { rules, key = [], timeZone, tenant, timeouts, tracer, aggregateStarts } = options;
  if (!Array.isArray(rules) || rules.some((row) => typeof row !== "object" || row === null)) {
    throw new TypeError("rules must be a list of rows, as in [{ id, version, pattern }]");
  }
  if (!Array.isArray(key) || key.some((path) => typeof path !== "string")) {
    throw new TypeError('key must be a list of field paths, as in ["user"]');
  }
  refuseSlips(options);
  const times = timeReadersOf(sourcesIn(options));
  const maxRunAge = milliseconds("maxRunAge", options.maxRunAge, 1);
  const lists = memoryLists(options.lists);
  const known = {
    listsOf: () => Object.keys(options.lists ?? {}),
    sources: sourceNames,
  };
  const deployed = deployRows(rules, { registry: options, ...known, tenant, timeZone });
  return {
    rules: new RuleSet(deployed, { key: key.map(parseFieldPath), timeouts, maxRunAge, lists, tracer, aggregateStarts }),
    ...times,
    maxOutOfOrder: milliseconds("maxOutOfOrder", options.maxOutOfOrder, 0) ?? 0,
    limits: options.limits ?? false,
    maxAhead: milliseconds("maxAhead", options.maxAhead, 0),
  };
}

/** Checks the `sources` option. Without it there is one source, with no name. */
export function sourcesIn({ sources, timeField, timeUnit, timeZone }: Omit<MatcherOptions, "rules">): Source[] {
  return listSources({ sources: sources && checkSources(sources), timeField, timeUnit, timeZone });
}

/** For events that have been through their sources' mappings. */
function timeReadersOf(sources: readonly Source[]): Pick<MatcherSetup, "timeOf" | "tieBreakOf"> {
  if (!sources[0].timeField) return { timeOf: undefined, tieBreakOf: () => 0 };
  const named = bySource(sources, (source) => ({ timeOf: timeReaderOf(source)!, rank: sources.indexOf(source) }));
  const only = sources.length === 1 ? named(undefined) : undefined;
  return {
    timeOf: only?.timeOf ?? ((event) => named(event._source).timeOf(event)),
    tieBreakOf(event) {
      const { timeOf, rank } = only ?? named(event._source);
      return Math.round(timeOf.fraction(event) * 1e6) * 1_000 + rank;
    },
  };
}

/** With `keys` for `key`, all events would share one key, and nothing would say so. Other names are the caller's own. */
function refuseSlips(options: MatcherOptions): void {
  for (const name of Object.keys(options)) {
    const hint = SETTING_NAMES.includes(name) ? "" : didYouMean(name, SETTING_NAMES, 1);
    if (hint) throw new TypeError(`there is no option ${name}${hint}`);
  }
}

function milliseconds(name: string, duration: DurationSetting | undefined, least: number): number | undefined {
  const value = typeof duration === "string" ? parseDuration(duration) : duration;
  if (value === undefined || (Number.isFinite(value) && value >= least)) return value;
  throw new RangeError(
    `${name} must be a number of milliseconds, ${least} or more, or text such as "5s"; it is ${value}`,
  );
}
