import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import pMap from "p-map";

/** DynamoDB takes 400 KB in an item. */
const CHUNK_BYTES = 350_000;
export const IN_PARALLEL = { concurrency: 6 };

/** Names a text that is stored compressed, in chunks that never change. */
export interface ChunkedBlobRef {
  /** The revision of the head that it was written for, and a checksum of its bytes. */
  readonly name: string;
  readonly chunks: number;
  /** Of the text, which unlike the bytes is the same under every release of zlib. */
  readonly digest: string;
  /** The compressed size. Format 1 did not record it. */
  readonly bytes?: number;
  /** Each chunk is stored a second time, for a text that the database could not give again. */
  readonly hasBackup?: true;
}

export interface ChunkStore {
  putChunk(name: string, bytes: Uint8Array): Promise<void>;
  /** A consistent read. */
  getChunk(name: string): Promise<Uint8Array | undefined>;
  /** Lets the store delete the chunk, if it exists, from this time on. */
  expireChunk(name: string, time: number): Promise<void>;
}

/** The store answered, and what it holds is incomplete or altered. */
export class DamagedSnapshotError extends Error {
  override readonly name: string = "DamagedSnapshotError";

  constructor(
    message: string,
    readonly blob?: ChunkedBlobRef,
  ) {
    super(message);
  }
}

/** A text that is ready to be stored. */
export interface CompressedText {
  readonly bytes: Uint8Array;
  readonly digest: string;
}

export function compress(text: string): CompressedText {
  return { bytes: gzipSync(text), digest: digestOf(text) };
}

/** A repeated attempt for the same revision writes the same chunks, and so leaves none behind. */
export async function writeBlob(
  store: ChunkStore,
  { bytes, digest }: CompressedText,
  revision: number,
  hasBackup?: true,
): Promise<ChunkedBlobRef> {
  const chunks = Math.ceil(bytes.length / CHUNK_BYTES);
  const blob = { name: `${revision}.${digestOf(bytes)}`, chunks, digest, bytes: bytes.length, hasBackup };
  await Promise.all(copiesOf(blob).map((copy) => writeCopy(store, copy, bytes)));
  return blob;
}

/** One of the one or two sets of chunks that hold a blob. */
export interface BlobCopy {
  readonly blob: ChunkedBlobRef;
  readonly isBackup?: boolean;
}

export function copiesOf(blob: ChunkedBlobRef): BlobCopy[] {
  return blob.hasBackup ? [{ blob }, { blob, isBackup: true }] : [{ blob }];
}

export async function writeCopy(store: ChunkStore, copy: BlobCopy, bytes: Uint8Array): Promise<void> {
  const write = (name: string, index: number): Promise<void> =>
    store.putChunk(name, bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES));
  await pMap(chunkNames(copy), write, IN_PARALLEL);
}

/** Gives the compressed bytes, or throws a `DamagedSnapshotError`. */
export async function readCopy(store: ChunkStore, copy: BlobCopy): Promise<Uint8Array> {
  const { blob, isBackup } = copy;
  const read = async (name: string): Promise<Uint8Array> => {
    const chunk = await store.getChunk(name);
    if (!chunk) throw new DamagedSnapshotError(`chunk ${name} of the rule snapshot is missing`, blob);
    return chunk;
  };
  const chunks = await pMap(chunkNames(copy), read, IN_PARALLEL);
  const bytes = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
  if (blob.name.endsWith(digestOf(bytes))) return bytes;
  const which = isBackup ? "backup chunks" : "chunks";
  throw new DamagedSnapshotError(`the ${which} ${blob.name} of the rule snapshot fail their checksum`, blob);
}

export async function readJsonBlob<T>(store: ChunkStore, blob: ChunkedBlobRef): Promise<T> {
  return JSON.parse(gunzipSync(await readCopy(store, { blob })).toString()) as T;
}

export async function expireBlob(store: ChunkStore, blob: ChunkedBlobRef, time: number): Promise<void> {
  await pMap(copiesOf(blob).flatMap(chunkNames), (name) => store.expireChunk(name, time), IN_PARALLEL);
}

function chunkNames({ blob, isBackup }: BlobCopy): string[] {
  return Array.from({ length: blob.chunks }, (_, index) => `${blob.name}.${index}${isBackup ? ".backup" : ""}`);
}

export function digestOf(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("base64url").slice(0, 22);
}
