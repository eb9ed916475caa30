// Reads the latest records of each source, and takes them as far as a batch would: decoded, timed and keyed.
import { amount, counted } from "../../analysis/wording";
import { causeOf, shorten } from "../../core/text";
import { formatDuration } from "../../core/duration";
import type { Event } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import { keyOf } from "../../engine/key";
import type { RuleSet } from "../../engine/rule-set";
import type { RecordReader, SourceRecord } from "../../formats/source";
import { readerOf } from "../../lambda/events";
import { LOCAL_TOPIC } from "../../local/topic";
import { timeFault } from "../../runtime/operator/operator";
import { DEFAULT_SETTINGS } from "../../runtime/runtime";
import type { DeploymentSettings } from "../deployment";
import type { DoctorFlags } from "../doctor";
import { clusterOf, hasOwnTopic, withOwnTopic } from "../topics";
import { attempt, fault, type DoctorFinding, ok, unchecked, warning } from "./check-result";

const SAMPLE_SIZE = 100;
/** Times that are this far before their records' were probably read in the wrong unit. */
const IMPLAUSIBLE_AGE = 30 * 365 * 86_400_000;
const TUNNEL = "run this inside the cluster's VPC, or give a way in with --brokers";

export async function checkSamples(
  deployment: DeploymentSettings,
  rules: RuleSet | undefined,
  flags: DoctorFlags,
): Promise<DoctorFinding[]> {
  let reader: RecordReader | undefined;
  const faults = await attempt("sources", { fix: "name the deployed code with --project" }, async () => {
    reader = await readerOf(deployment.settings, deployment.project);
    return [];
  });
  const checks = (reader?.sources ?? []).map(({ name, topic = LOCAL_TOPIC }) => {
    const subject = `source ${name ?? topic}`;
    const remedies = {
      fix: "check that the topic exists, and the settings brokers, kafkaAuth and schemaRegistry",
      permission: "kafka-cluster:Connect, DescribeTopic and ReadData, and to read the deployment's secrets",
      ifUnreachable: deployment.folder ? undefined : TUNNEL,
    };
    return attempt(subject, remedies, async () => {
      const records = await latestRecords(deployment, topic, flags);
      if (!records)
        return unchecked(subject, `${deployment.label} does not name its brokers`, "give them with --brokers");
      if (records.length === 0) return warning(subject, "its topic holds no record", "produce one, and check again");
      await reader!.prepare?.(records);
      return judgeSample(subject, records, reader!, { deployment, rules });
    });
  });
  return [...faults, ...(await Promise.all(checks)).flat()];
}

async function latestRecords(
  deployment: DeploymentSettings,
  topic: string,
  flags: DoctorFlags,
): Promise<SourceRecord[] | undefined> {
  if (hasOwnTopic(deployment)) return withOwnTopic(deployment.folder!, (own) => own.latest(topic, SAMPLE_SIZE));
  const cluster = await clusterOf(deployment, flags);
  if (!cluster) return undefined;
  const { readTimeSpan } = await import("../../connectors/kafka/time-span");
  const records: SourceRecord[] = [];
  for await (const page of readTimeSpan(cluster, [topic], { last: SAMPLE_SIZE })) records.push(...page);
  return records.slice(-SAMPLE_SIZE);
}

function judgeSample(
  subject: string,
  records: readonly SourceRecord[],
  reader: RecordReader,
  { deployment: { settings }, rules }: { deployment: DeploymentSettings; rules?: RuleSet },
): DoctorFinding[] {
  const events: Event[] = [];
  const errors: string[] = [];
  let age = Infinity;
  for (const record of records) {
    try {
      for (const { event, time = record.timestamp, error } of reader.read(record)) {
        const cause = error ?? timeFault(time, record.timestamp, settings.maxAhead ?? DEFAULT_SETTINGS.maxAhead);
        if (cause) throw new Error(cause);
        events.push(event);
        age = Math.min(age, record.timestamp - time);
      }
    } catch (error) {
      errors.push(`partition ${record.partition}, offset ${record.offset}: ${causeOf(error)}`);
    }
  }

  const findings: DoctorFinding[] = [];
  if (errors.length > 0) {
    const message = `${amount(errors.length)} of its last ${counted(records.length, "record")} cannot be read; at ${errors[0]}`;
    const fix = /time|date/i.test(errors[0])
      ? "correct timeField, timeUnit or timeZone, or the producer's clock"
      : "correct format, compression, schemaRegistry or envelope, or mend the producer";
    findings.push((2 * errors.length > records.length ? fault : warning)(subject, message, fix));
  }
  if (events.length > 0 && age > IMPLAUSIBLE_AGE)
    findings.push(
      fault(
        subject,
        `its events are at least ${formatDuration(age - (age % 86_400_000))} older than their records`,
        "correct timeUnit: the times may be in seconds",
      ),
    );

  const keys = rules?.groups.map((group) => ({
    name: group.fieldNames.join(", "),
    lacks: (event: Event) => group.readsSourceOf(event) && group.keysOf(event).length === 0,
  })) ?? [{ name: settings.key.map(formatFieldPath).join(", "), lacks: (event: Event) => !keyOf(event, settings.key) }];
  const keyless = keys.filter(({ lacks }) => events.length > 0 && events.every(lacks));
  for (const { name } of keyless) {
    const message = `none of ${counted(events.length, "event")} has the key ${name}; the last has ${shorten(Object.keys(events.at(-1)!).join(", "), 200)}`;
    const fix = "correct key or the rule's by, or set that field with the source's fields";
    findings.push((keyless.length === keys.length ? fault : warning)(subject, message, fix));
  }
  if (findings.length > 0) return findings;
  const keyed = events.filter((event) => keys.some(({ lacks }) => !lacks(event))).length;
  return [
    ok(
      subject,
      `its last ${counted(records.length, "record")} gave ${counted(events.length, "event")}, ${amount(keyed)} with a key`,
    ),
  ];
}
