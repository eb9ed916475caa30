// The topics as the input of `diff` and `explain`.
import { HIDDEN_TIME, withHiddenTime } from "../analysis/history";
import { lookbackOf } from "../analysis/replay";
import { inTimeOrder, readTopicEvents, type TopicLog } from "../analysis/topic-events";
import type { EventChunk } from "../connectors/files/event-file";
import { openSchemaRegistry } from "../connectors/schema-registry/open";
import type { ActiveRule } from "../engine/active-rule";
import { createRecordReader } from "../formats/source";
import { type DeploymentFlags, describeDeployment } from "./deployment";
import { sourcesOf } from "./event-files";
import type { EventFlags, InputFlags } from "./event-options";
import { kafkaOf } from "./kafka-options";
import { loadProject } from "./load-project";
import { flagsOf } from "./past-events";
import { type TimeRange, type SpanFlags, spanOf } from "./span-options";
import { kafkaLog, topicLogOf } from "./topics";

type SpanInputFlags = SpanFlags & EventFlags & InputFlags & Pick<DeploymentFlags, "project">;

export interface SpanInput {
  /** The settings under which the events are to be matched. */
  readonly flags: EventFlags & InputFlags;
  readonly span: TimeRange;
  /** In time order. With rules, it starts as far before the span as their windows need. */
  read(rules?: readonly ActiveRule[]): AsyncIterable<EventChunk>;
}

export async function openSpanInput(given: SpanInputFlags): Promise<SpanInput> {
  const isDirect = given.stack === undefined && given.data === undefined && given.brokers !== undefined;
  const { log, flags, maxAhead } = isDirect ? await ofBrokers(given) : await ofDeployment(given);
  const span = spanOf({ ...given, timeZone: flags.timeZone });
  const { inEventTime } = log.reader;
  return {
    flags: inEventTime ? flags : { ...flags, timeField: HIDDEN_TIME, timeUnit: "ms" },
    span,
    async *read(rules) {
      const lookback = rules ? lookbackOf(rules) : 0;
      const from = span.from === undefined ? undefined : span.from - lookback;
      // The end of a run that starts within the span is part of its story.
      const to =
        span.to === undefined ? undefined : span.to + Math.max(0, ...(rules ?? []).map((own) => own.longestLife));
      for await (const { events, rejected } of inTimeOrder(readTopicEvents(log, { from, to, maxAhead }))) {
        const timed = inEventTime
          ? events
          : events.map((own) => ({ ...own, event: withHiddenTime(own.event, own.time) }));
        yield { events: timed, rejected };
      }
    },
  };
}

interface OpenTopics {
  readonly log: TopicLog;
  readonly flags: EventFlags & InputFlags;
  readonly maxAhead?: number;
}

async function ofBrokers(flags: SpanInputFlags): Promise<OpenTopics> {
  if (flags.topic === undefined && !flags.sources) throw new Error("--brokers needs --topic or --sources");
  const { decoders } = await loadProject(flags.project);
  const reader = createRecordReader(sourcesOf(flags), { decoders, openSchemaRegistry });
  return { log: await kafkaLog(kafkaOf(flags)!, reader), flags };
}

async function ofDeployment(given: SpanInputFlags): Promise<OpenTopics> {
  const own = (["topic", "sources", "timeField", "timeUnit", "format", "columns"] as const).find((name) => given[name]);
  if (own) {
    const flag = `--${own.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
    throw new Error(`${flag} needs --events, or --brokers alone: a stack or a folder says how its own topics are read`);
  }
  const deployment = await describeDeployment(given);
  const { key, sources, timeField, timeUnit, timeZone, tenant, timeouts } = flagsOf(deployment.settings);
  return {
    log: await topicLogOf(deployment, given),
    flags: {
      sources,
      timeField,
      timeUnit,
      timeZone: timeZone ?? given.timeZone,
      key: given.key ?? key,
      tenant: given.tenant ?? tenant,
      timeouts: given.timeouts ?? timeouts,
    },
    maxAhead: deployment.settings.maxAhead,
  };
}
