// A capture file holds Kafka records as they were. Its first line is a header, and each later line is one record, in
// the form that Lambda's Kafka trigger gives: the key and the value are base64.
import { isObject, parseJsonValue } from "../../formats/json-event";
import { type MskRecord, mskRecordOf, recordOf } from "../../formats/msk";
import type { SourceRecord } from "../../formats/source";
import { isFiller, lineReader, type LineConsumer, type Reader } from "./reader";

const VERSION = 1;
const HEADER_START = '{"lambdaCepCapture":';

export function captureHeader(topics: readonly string[]): string {
  return `${JSON.stringify({ lambdaCepCapture: VERSION, topics })}\n`;
}

export function captureLine(record: SourceRecord): string {
  return `${JSON.stringify(mskRecordOf(record))}\n`;
}

export function isCaptureHeader(line: string): boolean {
  return line.startsWith(HEADER_START);
}

export function captureReader(consumer: LineConsumer): Reader {
  let isOfSeveralTopics = false;
  return lineReader(consumer, (text, line) => {
    if (isFiller(text)) return;
    // Captures that were joined have a header each.
    if (isCaptureHeader(text)) {
      const { lambdaCepCapture: version, topics } = parseJsonValue(text) as Record<string, unknown>;
      if (version !== VERSION)
        throw new Error(`this capture has version ${version}, and this release reads ${VERSION}`);
      isOfSeveralTopics = Array.isArray(topics) && topics.length > 1;
      return;
    }
    const record = parseRecord(text);
    if (record) consumer.takeRecord(record, text, line, isOfSeveralTopics);
    else consumer.reject(text, line, "not a captured record: the file may be cut off");
  });
}

function parseRecord(text: string): SourceRecord | undefined {
  try {
    const written: unknown = JSON.parse(text);
    return isObject(written) && typeof written.topic === "string"
      ? recordOf(written as unknown as MskRecord)
      : undefined;
  } catch {
    return undefined;
  }
}

/** Gives each line of a text file to a decoder, as if it were a record's value. */
export function recordLinesReader(consumer: LineConsumer, topic = "events"): Reader {
  return lineReader(consumer, (text, line) => {
    if (text.trim() === "") return;
    if (!text.isWellFormed())
      return consumer.reject(text, line, "not text: save binary records with lambda-cep capture");
    const record = {
      topic,
      partition: 0,
      offset: line,
      timestamp: 0,
      key: null,
      value: Buffer.from(text),
      headers: [],
    };
    consumer.takeRecord(record, text, line, false);
  });
}
