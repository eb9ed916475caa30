import { addAbortSignal } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { openRuleTable } from "../catalog/open-table";
import { readHead } from "../catalog/snapshot";
import { stringifyJson } from "../core/json";
import { readEvents } from "../connectors/files/event-file";
import type { KafkaSettings } from "../connectors/kafka/settings";
import { readInitialRows } from "../lambda/initial-rows";
import { keepRunning } from "../local/keep-running";
import { startStack, type Stack } from "../local/stack";
import { closeDestinations } from "../connectors/sinks/open";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import type { DevFlags } from "./dev";
import { DevLog } from "./dev-log";
import { checkFlags, destinationsOf, kafkaOf, settingsOf } from "./dev-parts";
import { eventFileOptions, type EventFlags } from "./event-options";
import { loadProject } from "./load-project";

export async function dev(flags: DevFlags): Promise<void> {
  checkFlags(flags);
  const { data: folder, database, table, topic } = flags;
  const project = await loadProject(flags.project);
  const kafka = topic ? { ...kafkaOf(flags)!, topic } : undefined;
  const probe = kafka && (await import("../connectors/kafka/probe")).createKafkaProbe({ ...kafka, group: flags.group });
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
    });
    await serve(stack, flags, kafka).finally(stack.close);
  } finally {
    await Promise.all([source?.close(), closeDestinations(destinations)]);
  }
}

async function serve(stack: Stack, flags: DevFlags, kafka?: KafkaSettings & { topic: string }): Promise<void> {
  const log = new DevLog();
  const stopping = stopSignal();
  const stopped = new Promise((resolve) => stopping.addEventListener("abort", resolve));
  await loadRules(stack, log);
  const running = keepRunning(stack, { refreshInterval: flags.refreshInterval, ...log });
  const rules = flags.database ? "" : ` Rules: the table rules in ${stack.ruleFile}.`;
  try {
    if (kafka) {
      const consumer = await consume(stack, { ...kafka, group: flags.group ?? `lambda-cep-dev-${stack.id}` }, log);
      console.error(`Ready. Events: the topic ${kafka.topic}.${rules} Ctrl-C stops.`);
      await stopped;
      return await consumer.stop();
    }
    console.error(`Ready. Events: standard input, one a line.${rules} Ctrl-C stops.`);
    await acceptInput(stack, flags as EventFlags, stopping);
    if (!flags.once) return void (await stopped);
    while (stack.topic.fetch(1).length > 0 && !stopping.aborted) {
      if (log.waiting)
        throw new Error(`there is no valid rule, so the events stay in ${flags.data} for the next start`);
      await sleep(25);
    }
  } finally {
    await running.stop();
  }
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

async function consume(
  { handlers }: Stack,
  settings: KafkaSettings & { topic: string; group: string },
  log: DevLog,
): Promise<{ stop(): Promise<void> }> {
  const { startConsumer } = await import("../connectors/kafka/consumer");
  return startConsumer({
    ...settings,
    onBatch: (records) => handlers.match(records).then(log.onReport),
    onError: (error) => log.onError("matching", error),
  });
}

async function acceptInput({ topic }: Stack, flags: EventFlags, stopping: AbortSignal): Promise<void> {
  addAbortSignal(stopping, process.stdin);
  try {
    for await (const { events, rejected } of readEvents("-", { ...eventFileOptions(flags), live: true })) {
      topic.append(events.map(({ event }) => stringifyJson(event)));
      for (const notice of rejected) console.log(stringifyJson(notice));
    }
  } catch (error) {
    if (!stopping.aborted) throw error;
  }
}
