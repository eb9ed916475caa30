// A destination is named by a short text, which spec.ts parses. This file opens the sink of that kind, and loads its
// client library only then. The sinks for services that take batches share batches.ts, which cuts messages into calls
// within the service's limits, retries failed entries, and finds the one message that makes a whole call fail.
import type { DatabaseSettings } from "../../catalog/sql/connection";
import type { KafkaSettings } from "../kafka/settings";
import type { Destinations, Sink } from "../../runtime/delivery/sink";
import { createLogSink } from "./log";
import { parseSinkSpec, type SinkSpec } from "./spec";
import { createWebhookSink, type WebhookSecret } from "./webhook";

/** Makes a user's sink. `argument` is what follows the colon in `name:argument`, or the empty string. */
export type SinkFactory = (argument: string) => Sink | Promise<Sink>;

/** What some kinds of sink need besides their spec. */
export interface SinkContext {
  /** The project's own sinks, by name. */
  readonly sinks?: Readonly<Record<string, SinkFactory>>;
  readonly kafka?: KafkaSettings;
  readonly database?: DatabaseSettings;
  readonly webhookSecret?: WebhookSecret;
  /** Takes each line of the log sink. The default is standard output. */
  readonly log?: (line: string) => void;
}

export interface DestinationSpecs {
  readonly alerts: string;
  /** The default of this and the next two is `log`. */
  readonly notices?: string;
  readonly shadow?: string;
  readonly deadLetters?: string;
  readonly named?: Readonly<Record<string, string>>;
}

/** The packages that only this kind of sink loads, and only when opened. A bundle without the kind can leave them out. */
export const SINK_PACKAGES: Readonly<Partial<Record<SinkSpec["kind"], readonly string[]>>> = {
  sqs: ["@aws-sdk/client-sqs"],
  sns: ["@aws-sdk/client-sns"],
  eventbridge: ["@aws-sdk/client-eventbridge"],
  kafka: ["kafka-ts", "aws-msk-iam-sasl-signer-js"],
};

export async function openSink(text: string, context: SinkContext = {}): Promise<Sink> {
  const spec = parseSinkSpec(text);
  switch (spec.kind) {
    case "log":
      return createLogSink(context.log);
    case "sqs":
      return (await import("./sqs")).createSqsSink(spec.url, spec.region);
    case "sns":
      return (await import("./sns")).createSnsSink(spec.arn, spec.region);
    case "eventbridge":
      return (await import("./eventbridge")).createEventBridgeSink(spec.bus, spec.region);
    case "kafka":
      if (!context.kafka) throw new Error("a Kafka destination needs the cluster's brokers");
      return (await import("./kafka")).createKafkaSink(spec.topic, context.kafka);
    case "sql":
      if (!context.database) throw new Error("an SQL destination needs a database");
      return (await import("./sql")).openSqlSink(spec.table, context.database);
    case "webhook":
      if (!context.webhookSecret) throw new Error("a webhook needs a key to sign its requests with");
      return createWebhookSink(spec.url, context.webhookSecret);
    case "registered":
      return openRegistered(spec.name, spec.argument, context.sinks ?? {});
  }
}

/** Destinations with the same spec share one sink, and so its connections. */
export async function openDestinations(specs: DestinationSpecs, context: SinkContext = {}): Promise<Destinations> {
  const opened = new Map<string, Sink>();
  const open = async (role: string, spec = "log"): Promise<Sink> => {
    try {
      if (!opened.has(spec)) opened.set(spec, await openSink(spec, context));
      return opened.get(spec)!;
    } catch (cause) {
      await closeAll(opened.values());
      throw new Error(`destination ${role}: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
    }
  };
  const named = new Map<string, Sink>();
  for (const [name, spec] of Object.entries(specs.named ?? {})) named.set(name, await open(`"${name}"`, spec));
  return {
    alerts: await open("of alerts", specs.alerts),
    notices: await open("of notices", specs.notices),
    shadow: await open("of shadow alerts", specs.shadow),
    deadLetters: await open("of dead letters", specs.deadLetters),
    named,
  };
}

export function closeDestinations({ alerts, notices, shadow, deadLetters, named }: Destinations): Promise<void> {
  return closeAll([alerts, notices, shadow, deadLetters, ...named.values()]);
}

async function closeAll(sinks: Iterable<Sink>): Promise<void> {
  await Promise.all([...new Set(sinks)].flatMap((sink) => sink.close?.() ?? []));
}

async function openRegistered(name: string, argument: string, sinks: Record<string, SinkFactory>): Promise<Sink> {
  if (!Object.hasOwn(sinks, name)) {
    throw new Error(`no sink is registered as "${name}" (registered: ${Object.keys(sinks).join(", ") || "none"})`);
  }
  const sink = await sinks[name](argument);
  if (typeof sink?.send !== "function" || !(sink.maxBytes > 0)) {
    throw new Error(`the sink "${name}" must have a send function and a positive maxBytes`);
  }
  return sink;
}
