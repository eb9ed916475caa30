import type { Destinations } from "../runtime/delivery/sink";
import { openDestinations } from "../connectors/sinks/open";
import { parseSinkSpec } from "../connectors/sinks/spec";
import type { Project } from "./project";
import { needed, type Settings } from "./settings";

/** What a kind of sink needs is loaded only if one is deployed, since the bundle leaves out the rest. */
export async function destinationsOf(settings: Settings, project: Project): Promise<Destinations> {
  const { alerts, notices, shadow, deadLetters, destinations: named } = settings;
  const specs = [alerts, notices, shadow, deadLetters, ...Object.values(named)];
  const kinds = new Set(specs.map((spec) => parseSinkSpec(spec).kind));
  return openDestinations(
    { alerts, notices, shadow, deadLetters, named },
    {
      sinks: project.sinks,
      database: kinds.has("sql") ? { ...settings, database: needed(settings, "database") } : undefined,
      kafka: kinds.has("kafka") ? (await import("./kafka")).kafkaOf(settings) : undefined,
      webhookSecret: kinds.has("webhook")
        ? (await import("./signing-key")).signingKeyIn(needed(settings, "webhookSecret"))
        : undefined,
    },
  );
}
