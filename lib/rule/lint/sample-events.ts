import { type Event, type FieldPath, NO_HISTORY, readField } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import { didYouMean } from "../../core/nearest";
import { missingField } from "../../expression/lint/samples";
import { describe } from "../../expression/values/expect";
import { isNumeric } from "../../expression/values/numbers";
import { numberInText } from "../../expression/values/text";
import type { PlacedExpression } from "../compile/compile-condition";
import { inWords, type Place } from "../json/place";
import { type Draft, optionPlace, type ScopedPart, scopedPartsOf } from "../model/draft";
import { type Aggregate, ALERTS_SOURCE, type Rule } from "../model/rule";

const NEEDS_NUMBERS = ["sum", "avg", "stddev"];

/** The samples that a part with this `from` would see. Samples that name no source stand for every source. */
function samplesFrom(from: string | undefined, samples: readonly Event[]): readonly Event[] {
  if (from === ALERTS_SOURCE) return [];
  return from === undefined ? samples : samples.filter(({ _source }) => _source === undefined || _source === from);
}

/** The samples to try an expression on. One that reads a run's earlier events may read those of any source. */
export function samplesFor(
  expression: PlacedExpression,
  parts: readonly ScopedPart[],
  samples: readonly Event[],
): readonly Event[] {
  if (samples.length === 0) return samples;
  const steps = parts.filter(({ kind }) => kind === "step");
  const owner = parts.find(({ place }) => place.holds(expression.place));
  const named = steps.filter(({ name }) => expression.compiled.steps.some((step) => step.name === name));
  const sources = [...new Set([...(owner ? [owner] : steps), ...named].map(({ from }) => from))];
  const seen = sources.map((from) => samplesFrom(from, samples));
  // A field that is missing proves nothing if one of the sources has no samples.
  return seen.some((events) => events.length === 0) ? [] : seen.length === 1 ? seen[0] : [...new Set(seen.flat())];
}

/** Warns where the samples show that a rule's keys, sources or aggregates do not suit its events. */
export function warnOfSamples(
  rule: Rule,
  draft: Draft,
  samples: readonly Event[],
  defaultKey?: readonly FieldPath[],
): void {
  const reported = new Set<string>();
  const warnOnce = (place: Place, message: string): void => {
    if (reported.size < reported.add(place.path + message).size) place.warn(message);
  };
  const sources = [...new Set(samples.flatMap(({ _source }) => (typeof _source === "string" ? _source : [])))];
  const parts = scopedPartsOf(draft);
  for (const { place, from, keyBy } of parts) {
    const own = samplesFrom(from, samples);
    if (from !== undefined && from !== ALERTS_SOURCE && !sources.includes(from)) {
      const hint = sources.length === 0 ? "; the samples name no source, so give --sources" : didYouMean(from, sources);
      warnOnce(
        place.find("from") ?? draft.place.find("from") ?? place,
        `no sample event comes from the source ${from}, so none can fit${hint}`,
      );
    }
    const fault = own.length > 0 && keyFault(keyBy ?? defaultKey ?? [], own);
    const written =
      place.find("by") ?? place.find("keyBy") ?? (draft.options.keyBy ? optionPlace(draft, "keyBy") : draft.place);
    if (fault) warnOnce(written, from === undefined ? fault : `in the source ${from}, ${fault}`);
  }
  for (const path of parts.some(({ from }) => from === ALERTS_SOURCE) ? [] : (draft.options.keep ?? [])) {
    const message = missingField(samples, path);
    if (message) optionPlace(draft, "keep").warn(message);
  }
  rule.aggregates.forEach((aggregate, index) => warnOfAggregate(aggregate, draft.aggregates[index].place, samples));
}

/** Why no event can have this key, if none can. */
function keyFault(key: readonly FieldPath[], samples: readonly Event[]): string | undefined {
  if (samples.some((event) => key.every((path) => readField(event, path) != null))) return undefined;
  const [missing] = key.flatMap((path) => missingField(samples, path) ?? []);
  return (
    missing ??
    `no sample event has a value in ${key.length > 1 ? "all of " : ""}${inWords(key.map(formatFieldPath), "and")}, so none has this key`
  );
}

function warnOfAggregate(
  { name, function: kind, value, where, from }: Aggregate,
  place: Place,
  samples: readonly Event[],
): void {
  if (samples.some((event) => Object.hasOwn(event, name)))
    place.warn(
      `this aggregate hides the events' field ${name} in conditions and in the alert; rename the aggregate, or read the field as event.${name}`,
    );
  if (!value || (kind !== "count" && !NEEDS_NUMBERS.includes(kind))) return;
  for (const event of samplesFrom(from, samples)) {
    try {
      const found = where?.mayFit(event) === false ? undefined : value.compute(event, NO_HISTORY);
      // A comparison under count has a warning that needs no samples.
      if (kind === "count" && found === false && /^[\w.]+$/.test(value.text))
        return place
          .at(kind)
          .warn(`this also counts events where ${value.text} is false; write count: "*", where: ${value.text}`);
      if (kind !== "count" && found != null && !isNumeric(numberInText(found)))
        return place.at(kind).warn(`wrong type: ${kind} needs numbers, but a sample gives ${describe(found)}`);
    } catch {
      // A value that fails on the samples has its own warning.
    }
  }
}
