import { fieldsRead } from "../analysis/fields-read";
import { KeyCoverage } from "../analysis/key-coverage";
import type { MatcherOptions } from "../analysis/matcher/options";
import { UNFED_WARNING, unfedRules } from "../analysis/unfed-rules";
import { fieldsOfLists } from "../catalog/lists/memory-lists";
import type { EventChunk } from "../connectors/files/event-file";
import { type Event, readField } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import type { RuleSet } from "../engine/rule-set";
import { fieldHint } from "../expression/lint/samples";
import { faultsInSamples } from "../rule/lint/check";
import { ALERTS_SOURCE, type Rule } from "../rule/model/rule";
import { keyPaths, warn } from "./event-options";

const MOST_WARNINGS = 10;
const MOST_WATCHED_FIELDS = 50;
const MOST_SAMPLES = 10_000;
/** Bounds rules times samples, so that a long rules file is tried on fewer samples. */
const MOST_TRIALS = 100_000;

/**
 * Passes the chunks on, and then warns of all that `check --events` would: a misspelt field, a wrong type or a missing
 * key gives no alerts, and no error either.
 */
export async function* warnOfData(
  chunks: AsyncIterable<EventChunk>,
  ruleSet: RuleSet,
  options: MatcherOptions,
): AsyncGenerator<EventChunk> {
  const rules = ruleSet.rules.map(({ rule }) => rule);
  const coverage = new KeyCoverage(rules, keyPaths(options));
  const wanted = Math.max(100, Math.min(MOST_SAMPLES, MOST_TRIALS / rules.length));
  const samples: Event[] = [];
  let unseen = [...new Map(fieldsRead(ruleSet).map((path) => [formatFieldPath(path), path]))].slice(
    0,
    MOST_WATCHED_FIELDS,
  );
  for await (const chunk of chunks) {
    if (samples.length === 0 && chunk.events.length > 0 && !options.sources) requireSources(rules, chunk);
    for (const { event } of chunk.events) {
      coverage.add(event);
      if (samples.length < wanted) samples.push(event);
    }
    unseen = unseen.filter(([, path]) => !chunk.events.some(({ event }) => readField(event, path) !== undefined));
    yield chunk;
  }
  if (samples.length === 0) return;
  const ofFields = unseen.map(
    ([name, path]) => `no event has the field ${name}${fieldHint(samples.slice(0, 100), path)}`,
  );
  const ofSamples = sampleWarnings(rules, options, samples, new Set(fieldsRead(ruleSet).map(formatFieldPath)));
  const ofAlerts = unfedRules(rules, keyPaths(options)).map(({ id }) => `rule ${id}: ${UNFED_WARNING}`);
  for (const warnings of [ofFields, ofSamples, coverage.warnings(), ofAlerts])
    warnings.slice(0, MOST_WARNINGS).forEach(warn);
}

/** A deployment without sources refuses a rule with `from`. A file may still name its events' sources itself. */
function requireSources(rules: readonly Rule[], { events }: EventChunk): void {
  for (const { id, sources } of rules) {
    const name = sources.find((source) => source !== ALERTS_SOURCE);
    if (name === undefined || events.some(({ event }) => "_source" in event)) continue;
    throw new Error(
      `rule ${id} reads from ${name}, but there is no such source: give --sources FILE and --events ${name}=FILE`,
    );
  }
}

/** What the check of a rule finds only with samples. Sources and the `watched` fields were looked for in all events, not just these. */
function sampleWarnings(
  rules: readonly Rule[],
  options: MatcherOptions,
  samples: readonly Event[],
  watched: ReadonlySet<string>,
): string[] {
  const running = new Set(rules.map(({ tenant, id, version }) => [tenant, id, version].join()));
  const rows = options.rules.filter(({ tenant, id, version }) => running.delete([tenant, id, version].join()));
  const isSaid = (message: string): boolean =>
    message.includes("no sample event comes from") ||
    watched.has(/no sample event has the field ([^;]+)/.exec(message)?.[1] ?? "");
  const listFields = fieldsOfLists(options.lists);
  return rows.flatMap((row) =>
    faultsInSamples(row, { registry: options, samples, listFields })
      .filter(({ message }) => !isSaid(message))
      .map(({ path, message }) => `rule ${row.id}, at ${path}: ${message}`),
  );
}
