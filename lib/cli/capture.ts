import { createWriteStream } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import type { Command } from "commander";
import { formatCount } from "../core/text";
import { collect, warn, wholeNumber } from "./event-options";
import { addKafkaOptions, type KafkaFlags, kafkaOf } from "./kafka-options";
import { spanOf } from "./span-options";

interface CaptureFlags extends KafkaFlags {
  readonly topic?: readonly string[];
  readonly sources?: string;
  readonly from?: string;
  readonly to?: string;
  readonly timeZone?: string;
  readonly limit?: number;
  readonly out?: string;
}

const EXAMPLES = `
It saves the records' bytes, joins no consumer group and commits nothing. run, diff, explain and check read the file.
A login comes from the environment: CEP_KAFKA_USERNAME and CEP_KAFKA_PASSWORD.

Examples:
  lambda-cep capture --brokers localhost:9092 --topic payments --from 24h --out payments.capture
  lambda-cep capture --brokers localhost:9092 --sources sources.yaml --from 2025-03-01 --to 2025-03-02 --out day.capture.gz`;

export function register(program: Command): void {
  addKafkaOptions(program.command("capture").description("save a span of Kafka topics to a file, for a back-test"))
    .option("--topic <name>", "the topic to save; repeat it for several", collect)
    .option("--sources <file>", "save the topic of each of these sources")
    .option("--from <time>", "a date, or how long ago, as in 24h (default: the oldest record)")
    .option("--to <time>", "the first time to leave out (default: the newest record is the last)")
    .option("--time-zone <zone>", "of dates without an offset (default: UTC)")
    .option("--limit <n>", "the most records to save", wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .option("--out <file>", "compressed if it ends in .gz (default: standard output)")
    .addHelpText("after", EXAMPLES)
    .action(capture);
}

async function capture(flags: CaptureFlags): Promise<void> {
  const kafka = kafkaOf(flags);
  if (!kafka) throw new Error("give the cluster's --brokers");
  const topics = await topicsOf(flags);
  const span = { ...spanOf(flags), warn };
  const { readTimeSpan } = await import("../connectors/kafka/time-span");
  const { captureHeader, captureLine } = await import("../connectors/files/capture-file");

  const { limit = Infinity } = flags;
  let count = 0;
  async function* lines(): AsyncGenerator<string> {
    yield captureHeader(topics);
    for await (const records of readTimeSpan(kafka!, topics, span)) {
      const wanted = records.slice(0, limit - count);
      count += wanted.length;
      yield wanted.map(captureLine).join("");
      if (count === limit) return;
    }
  }
  await save(lines(), flags.out);
  console.error(`${formatCount(count)} ${count === 1 ? "record" : "records"} of ${topics.join(", ")}`);
}

/** A capture that fails leaves no file, which a back-test would take for the whole span. */
async function save(lines: AsyncIterable<string>, file = "-"): Promise<void> {
  if (file === "-" || file.startsWith("/dev/"))
    return pipeline(lines, file === "-" ? process.stdout : createWriteStream(file));
  const partial = `${file}.partial`;
  try {
    const out = createWriteStream(partial);
    await (file.endsWith(".gz") ? pipeline(lines, createGzip(), out) : pipeline(lines, out));
    await rename(partial, file);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw error;
  }
}

async function topicsOf({ topic, sources }: CaptureFlags): Promise<string[]> {
  if (topic && sources) throw new Error("give --topic or --sources, not both");
  if (topic) return [...new Set(topic)];
  if (sources === undefined) throw new Error("give the --topic to save, or --sources");
  const loaded = await (await import("./sources-file")).loadSources(sources);
  return Object.keys(loaded)
    .sort()
    .map((name) => loaded[name].topic ?? name);
}
