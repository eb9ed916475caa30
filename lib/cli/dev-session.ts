import { addAbortSignal } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { openRuleTable } from "../catalog/open-table";
import { readHead } from "../catalog/snapshot";
import { counted } from "../analysis/wording";
import { DynamoStore } from "../connectors/dynamodb/dynamo-store";
import { readStatus } from "../runtime/status";
import { WRITE_DELAY } from "../runtime/watermark/partition-watermark";
import { stringifyJson } from "../core/json";
import type { Consumer } from "../connectors/kafka/consumer";
import type { ProbedTopic } from "../connectors/kafka/probe";
import type { Project } from "../lambda/project";
import { LOCAL_TOPIC } from "../local/topic";
import type { Probe } from "../runtime/watermark/probe";
import { readInitialRows } from "../lambda/initial-rows";
import { keepRunning } from "../local/keep-running";
import { startStack, type Stack } from "../local/stack";
import { closeDestinations } from "../connectors/sinks/open";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import type { DevFlags } from "./dev";
import { DevLog } from "./dev-log";
import { checkFlags, destinationsOf, openedBy, readsKafka, settingsOf } from "./dev-parts";
import { readEventFiles, sourcesOf } from "./event-files";
import { kafkaOf } from "./kafka-options";
import { loadProject } from "./load-project";

export async function dev(flags: DevFlags): Promise<void> {
  checkFlags(flags);
  const { data: folder, database, table } = flags;
  const project = await loadProject(flags.project);
  // The default consumer group is named after the folder, which is known only once the stack has started.
  let kafkaProbe: (Probe & { close(): Promise<void> }) | undefined;
  const probe: Probe | undefined = readsKafka(flags) ? (unread) => kafkaProbe!(unread) : undefined;
  const source = database ? await openRuleTable({ database, table }) : undefined;
  const destinations = await destinationsOf(flags, project);
  try {
    const initialRows = readInitialRows(process.cwd());
    const stack = await startStack({
      folder,
      project,
      settings: settingsOf(flags),
      destinations,
      source,
      initialRows,
      probe,
      opened: openedBy(flags),
    });
    const topics = probe && topicsOf(flags, stack);
    if (topics)
      kafkaProbe = (await import("../connectors/kafka/probe")).createKafkaProbe({ ...kafkaOf(flags)!, topics });
    await serve(stack, flags, project, topics).finally(stack.close);
  } finally {
    await Promise.all([source?.close(), kafkaProbe?.close(), closeDestinations(destinations)]);
  }
}

function topicsOf(flags: DevFlags, stack: Stack): Required<ProbedTopic>[] {
  // A source's own consumer group is its deployment's, whose offsets must not move.
  const group = flags.group ?? `lambda-cep-dev-${stack.id}`;
  return sourcesOf(flags).map(({ topic, startAt = "latest" }) => ({ topic: topic!, group, startAt }));
}

async function serve(stack: Stack, flags: DevFlags, project: Project, topics?: Required<ProbedTopic>[]): Promise<void> {
  const log = new DevLog();
  const stopping = stopSignal();
  const stopped = new Promise((resolve) => stopping.addEventListener("abort", resolve));
  await loadRules(stack, log);
  const running = keepRunning(stack, { refreshInterval: flags.refreshInterval, ...log });
  const rules = flags.database ? "" : ` Rules: the table rules in ${stack.ruleFile}.`;
  try {
    if (topics) {
      const consumer = await consume(stack, flags, topics, log);
      const names = topics.map(({ topic }) => topic).join(", ");
      console.error(`Ready. Events: the topic${topics.length > 1 ? "s" : ""} ${names}.${rules} Ctrl-C stops.`);
      await stopped;
      return await consumer.stop();
    }
    console.error(`Ready. Events: ${flags.events?.join(", ") ?? "standard input, one a line"}.${rules} Ctrl-C stops.`);
    const times = await acceptInput(stack, flags, project, stopping);
    if (!flags.once) return void (await stopped);
    while (stack.topic.fetch(1).length > 0 && !stopping.aborted) {
      if (log.waiting)
        throw new Error(`there is no valid rule, so the events stay in ${flags.data} for the next start`);
      if (log.writeFailure) throw log.writeFailure;
      await sleep(25);
    }
    await running.stop();
    if (!log.waiting) await fireWhatIsDue(stack, flags, times, stopping);
  } finally {
    await running.stop();
  }
}

/** Ends `--once`: releases all that the watermark allows, and says how many of this input's events are left for later. */
async function fireWhatIsDue(
  { handlers, state }: Stack,
  flags: DevFlags,
  times: readonly number[],
  stopping: AbortSignal,
): Promise<void> {
  const sources = sourcesOf(flags);
  // Without times of their own, the events of several sources wait only until the clock has passed their writing.
  if (sources.length > 1 && !sources[0].timeField) await sleep(WRITE_DELAY + 10);
  for (let isComplete = false; !isComplete && !stopping.aborted;) isComplete = (await handlers.sweep()).complete;
  if (!sources[0].timeField) return;
  const { watermark = -Infinity } = await readStatus(new DynamoStore(state.client, state.table));
  const waiting = times.filter((time) => time > watermark).length;
  if (waiting === 0) return;
  console.error(
    `${counted(waiting, "event still waits", "events still wait")} in ${flags.data}, since an earlier one may yet come. ` +
      "A later start goes on from here. To match a whole history to its end, use lambda-cep run.",
  );
}

/** The first signal lets the work in hand finish; a second one ends the process. */
function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  const stop = (): void => {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    stopping.abort();
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  return stopping.signal;
}

/** Before any event, so that rows inserted while it was stopped apply. With earlier rules at hand it can do without. */
async function loadRules({ handlers, state }: Stack, log: DevLog): Promise<void> {
  try {
    log.onRefresh(await handlers.refresh());
  } catch (error) {
    if (!(await readHead(new DynamoSnapshots(state.client, state.table)))?.generation) throw error;
    log.onError("reading the rule table", error);
  }
}

/** One consumer for each topic, as a deployment has one mapping for each. They take turns at the one match function. */
async function consume(
  { handlers }: Stack,
  flags: DevFlags,
  topics: readonly Required<ProbedTopic>[],
  log: DevLog,
): Promise<Consumer> {
  const { startConsumer } = await import("../connectors/kafka/consumer");
  const consumers: Consumer[] = [];
  const stop = async (): Promise<void> => void (await Promise.all(consumers.map((consumer) => consumer.stop())));
  let turn: Promise<unknown> = Promise.resolve();
  try {
    for (const topic of topics) {
      const consumer = await startConsumer({
        ...kafkaOf(flags)!,
        ...topic,
        onBatch: (records) => (turn = turn.catch(() => {}).then(() => handlers.match(records).then(log.onReport))),
        onError: (error) => log.onError("matching", error),
      });
      consumers.push(consumer);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop };
}

/** With `--once`, it gives the times of the events. */
async function acceptInput(
  { topic }: Stack,
  flags: DevFlags,
  project: Project,
  stopping: AbortSignal,
): Promise<number[]> {
  const times: number[] = [];
  const isLive = flags.events?.some((file) => /(^|=)-$/.test(file)) ?? true;
  if (isLive) addAbortSignal(stopping, process.stdin);
  try {
    for await (const { events, rejected } of readEventFiles(flags, project, isLive)) {
      if (stopping.aborted) break;
      if (flags.once) for (const { time } of events) times.push(time);
      topic.append(
        events.map(({ event }) => ({
          topic: flags.sources ? String(event._source) : LOCAL_TOPIC,
          value: stringifyJson(event),
        })),
      );
      for (const notice of rejected) console.log(stringifyJson(notice));
    }
  } catch (error) {
    if (!stopping.aborted) throw error;
  }
  return times;
}
