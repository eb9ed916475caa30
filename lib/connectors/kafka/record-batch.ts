// The client's own reader turns keys and values into UTF-8 text, which corrupts Avro and the like, and ignores
// LogAppendTime. This one keeps the bytes. The format: https://kafka.apache.org/documentation/#recordbatch
import { decompress as decompressZstd } from "fzstd";
import { findCodec } from "kafka-ts/dist/codecs";
import { Decoder } from "kafka-ts/dist/utils/decoder";
import type { SourceRecord } from "../../formats/source";

export type StoredRecord = Omit<SourceRecord, "topic" | "partition">;

export interface RecordBatch {
  readonly firstOffset: number;
  /** Compaction keeps both offsets when it removes the records at them. */
  readonly lastOffset: number;
  readonly count: number;
  readonly producerId: bigint;
  readonly isTransactional: boolean;
  /** The batch is a transaction's marker. */
  readonly isControl: boolean;
  /** Decompresses only when called. */
  records(): Promise<StoredRecord[]>;
}

const CODEC = 0x07;
const LOG_APPEND_TIME = 0x08;
const TRANSACTIONAL = 0x10;
const CONTROL = 0x20;
const ZSTD = 4;
/** The first offset and the length. */
const PREFIX_BYTES = 12;

/** A fetch may end in part of a batch, which is left for the next. */
export function readBatches(bytes: Buffer): RecordBatch[] {
  const batches: RecordBatch[] = [];
  const input = new Decoder(bytes);
  while (input.canReadBytes(PREFIX_BYTES)) {
    const firstOffset = Number(input.readInt64());
    const length = input.readInt32();
    if (!input.canReadBytes(length)) break;
    batches.push(readBatch(firstOffset, new Decoder(input.read(length))));
  }
  return batches;
}

function readBatch(firstOffset: number, input: Decoder): RecordBatch {
  input.readInt32(); // leader epoch
  const format = input.readInt8();
  if (format !== 2) throw new Error(`offset ${firstOffset} has record format ${format}, from before Kafka 0.11`);
  input.readInt32(); // checksum
  const attributes = input.readInt16();
  const lastOffset = firstOffset + input.readInt32();
  const firstTime = Number(input.readInt64());
  const maxTime = Number(input.readInt64());
  const producerId = input.readInt64();
  input.read(6); // producer epoch, first sequence number
  const count = input.readInt32();
  const payload = input.read();

  const readRecord = (record: Decoder): StoredRecord => {
    record.readInt8(); // attributes
    const createTime = firstTime + Number(record.readVarLong());
    return {
      timestamp: attributes & LOG_APPEND_TIME ? maxTime : createTime,
      offset: firstOffset + record.readVarInt(),
      key: readBytes(record),
      value: readBytes(record),
      headers: record.readVarIntArray(() => [record.readVarIntString() ?? "", readBytes(record) ?? Buffer.alloc(0)]),
    };
  };
  return {
    firstOffset,
    lastOffset,
    count,
    producerId,
    isTransactional: (attributes & TRANSACTIONAL) !== 0,
    isControl: (attributes & CONTROL) !== 0,
    records: async () => new Decoder(await decompress(attributes & CODEC, payload)).readRecords(count, readRecord),
  };
}

function readBytes(input: Decoder): Buffer | null {
  const length = input.readVarInt();
  return length < 0 ? null : input.read(length);
}

/** The client takes zstd from Node, which has it only from 22.15. */
async function decompress(codec: number, payload: Buffer): Promise<Buffer> {
  return codec === ZSTD ? Buffer.from(decompressZstd(payload)) : findCodec(codec).decompress(payload);
}
