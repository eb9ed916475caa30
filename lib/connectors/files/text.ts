/// <reference lib="es2024.string" />
import { isUtf8 } from "node:buffer";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";

export type ByteSource = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** Stands for bytes that were not UTF-8. No valid text holds half a surrogate pair, while U+FFFD can be meant. */
const BAD_BYTES = "\ud800";
const REPLACEMENT_BYTES = "\xef\xbf\xbd";
const SIGNATURE_LENGTH = 4;
const NOT_TEXT = new Map([
  ["PK\x03\x04", "a zip archive, such as an Excel workbook: unpack it, or save the sheet as CSV"],
  ["\xd0\xcf\x11\xe0", "an Excel workbook: save the sheet as CSV"],
  ["PAR1", "a Parquet file: export it as JSON lines or CSV"],
  ["Obj\x01", "an Avro file: export it as JSON lines or CSV"],
  ["\xff\xfe\0\0", "UTF-32: save it as UTF-8"],
  ["\0\0\xfe\xff", "UTF-32: save it as UTF-8"],
]);

export function hasBadBytes(text: string): boolean {
  return !text.isWellFormed();
}

/** A file's text in pieces: unpacked if it is gzip, without a byte-order mark, and with every line end as `\n`. */
export async function* readText(source: ByteSource, encoding?: string): AsyncGenerator<string> {
  const [signature, bytes] = await peek(source);
  if (signature.startsWith("\x1f\x8b")) {
    // A failure on either side destroys the last stream, and so reaches the reader.
    return yield* readText(
      pipeline(Readable.from(bytes), createGunzip(), () => {}),
      encoding,
    );
  }
  if (NOT_TEXT.has(signature)) throw new Error(`this is ${NOT_TEXT.get(signature)}`);
  const decode = decoderFor(signature, encoding);
  let skip = "\ufeff";
  for await (const chunk of bytes) {
    const text = decode(chunk);
    if (!text) continue;
    const rest = text[0] === skip ? text.slice(1) : text;
    skip = text.endsWith("\r") ? "\n" : "";
    yield rest.includes("\r") ? rest.replace(/\r\n?/g, "\n") : rest;
  }
  yield decode();
}

/** The first bytes, as Latin-1, and then all of them. */
async function peek(source: ByteSource): Promise<[string, AsyncGenerator<Buffer>]> {
  const chunks = (async function* () {
    for await (const chunk of source) yield Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
  })();
  let head = Buffer.alloc(0);
  while (head.length < SIGNATURE_LENGTH) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* chunks;
    } finally {
      await chunks.return();
    }
  }
  return [head.toString("latin1", 0, SIGNATURE_LENGTH), all()];
}

/** The decoder is called without bytes at the end. */
function decoderFor(signature: string, stated = "utf-8"): (bytes?: Buffer) => string {
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(detectedEncoding(signature) ?? stated);
  } catch {
    throw new Error(`unknown encoding "${stated}": use a name like windows-1252, gbk or shift_jis`);
  }
  return decoder.encoding === "utf-8"
    ? utf8Decoder()
    : (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
}

function detectedEncoding(signature: string): string | undefined {
  if (signature.startsWith("\xef\xbb\xbf")) return "utf-8";
  if (/^(\xff\xfe|[^\0]\0[^\0]\0)/.test(signature)) return "utf-16le";
  if (/^(\xfe\xff|\0[^\0]\0[^\0])/.test(signature)) return "utf-16be";
  return undefined;
}

function utf8Decoder(): (bytes?: Buffer) => string {
  let held: Buffer = Buffer.alloc(0);
  return (chunk) => {
    if (!chunk) return decodeUtf8(held);
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const end = endOfWholeCharacters(bytes);
    held = bytes.subarray(end);
    return decodeUtf8(bytes.subarray(0, end));
  };
}

function endOfWholeCharacters(bytes: Buffer): number {
  for (let i = bytes.length - 1; i >= 0 && i >= bytes.length - 3 && bytes[i] >= 0x80; i--) {
    if (bytes[i] >= 0xc0) return i;
  }
  return bytes.length;
}

function decodeUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes
    .toString("latin1")
    .split(REPLACEMENT_BYTES)
    .map((part) => Buffer.from(part, "latin1").toString().replaceAll("\ufffd", BAD_BYTES))
    .join("\ufffd");
}
