import { type PlacedChunk, readTopicEvents, type TopicSpan } from "../analysis/topic-events";
import { formatFieldPath } from "../core/field-path";
import type { Settings } from "../lambda/settings";
import type { DeploymentSettings } from "./deployment";
import { readEventFiles, sourcesOf } from "./event-files";
import type { EventFlags, InputFlags } from "./event-options";
import type { PastFlags } from "./past-options";
import { type Rejections, topicLogOf } from "./topics";

/** A deployment's settings, as the flags of the file tools would give them. */
export function flagsOf(settings: Settings): EventFlags & InputFlags {
  const { sources, timeUnit, timeZone, tenant, timeouts, schemaRegistry, compression, metadataField } = settings;
  return {
    key: settings.key.map(formatFieldPath),
    timeField: settings.timeField && formatFieldPath(settings.timeField),
    ...{ sources, timeUnit, timeZone, tenant, timeouts, schemaRegistry, compression, metadataField },
  };
}

/** The events of a span, from `--events` or else from the deployment's topics, in the order in which they are found. */
export async function* readPastEvents(
  deployment: DeploymentSettings,
  flags: PastFlags,
  span: TopicSpan,
  rejections: Rejections,
): AsyncGenerator<PlacedChunk> {
  const { from = -Infinity, to = Infinity } = span;
  const chunks = flags.events
    ? readEventFiles(fileFlagsOf(deployment, flags), deployment.project)
    : readTopicEvents(await topicLogOf(deployment, flags), { ...span, maxAhead: deployment.settings.maxAhead });
  let count = 0;
  for await (const { events, rejected } of chunks) {
    rejections.add(rejected);
    if (flags.events) span.onProgress?.((count += events.length));
    yield { events: events.filter(({ time }) => time >= from && time < to), rejected: [] };
  }
}

function fileFlagsOf({ label, settings, start }: DeploymentSettings, given: PastFlags): EventFlags & InputFlags {
  const { format, columns, delimiter } = settings;
  // A file is taken to be written as the records are, unless the flags say otherwise. JSON is recognised anyway.
  const layout = format === "json" || given.format || given.columns ? {} : { format, columns, delimiter };
  const flags = {
    ...flagsOf(settings),
    ...layout,
    sources: start?.sources ?? settings.sources,
    ...given,
    // Rules may have keys of their own, so a file need not have the deployment's.
    key: undefined,
    // The events are put in order later, so none is late.
    maxOutOfOrder: Infinity,
  };
  if (sourcesOf(flags)[0].timeField) return flags;
  throw new Error(`${label} takes an event's time from its record, which a file lacks: name a field with --time-field`);
}
