import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import pMap from "p-map";

/** DynamoDB takes 400 KB in an item. */
const CHUNK_BYTES = 350_000;
const SIDE_BY_SIDE = { concurrency: 4 };

/** Names a JSON value that is stored as compressed, immutable chunks. */
export interface ChunkedBlobRef {
  /** The revision of the head that it was written for, and a checksum of its bytes. */
  readonly name: string;
  readonly chunks: number;
  /** Of the value's text, which unlike the bytes is the same under every release of zlib. */
  readonly digest: string;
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
  override readonly name = "DamagedSnapshotError";
}

/** Stores the value, unless `current` holds the same. A repeated attempt writes the same chunks, and so leaks none. */
export async function pack(
  store: ChunkStore,
  value: unknown,
  revision: number,
  current?: ChunkedBlobRef,
): Promise<ChunkedBlobRef> {
  const text = JSON.stringify(value);
  const digest = digestOf(text);
  if (digest === current?.digest) return current;

  const bytes = gzipSync(text);
  const parcel = { name: `${revision}.${digestOf(bytes)}`, chunks: Math.ceil(bytes.length / CHUNK_BYTES), digest };
  await pMap(
    namesOf(parcel),
    (name, index) => store.putChunk(name, bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES)),
    SIDE_BY_SIDE,
  );
  return parcel;
}

export async function unpack(store: ChunkStore, parcel: ChunkedBlobRef): Promise<unknown> {
  const read = async (name: string): Promise<Uint8Array> => {
    const chunk = await store.getChunk(name);
    if (!chunk) throw new DamagedSnapshotError(`chunk ${name} of the rule snapshot is missing`);
    return chunk;
  };
  const bytes = Buffer.concat(await pMap(namesOf(parcel), read, SIDE_BY_SIDE));
  if (!parcel.name.endsWith(digestOf(bytes))) {
    throw new DamagedSnapshotError(`the chunks ${parcel.name} of the rule snapshot fail their checksum`);
  }
  return JSON.parse(gunzipSync(bytes).toString());
}

export async function expire(store: ChunkStore, parcel: ChunkedBlobRef, time: number): Promise<void> {
  await pMap(namesOf(parcel), (name) => store.expireChunk(name, time), SIDE_BY_SIDE);
}

function namesOf({ name, chunks }: ChunkedBlobRef): string[] {
  return Array.from({ length: chunks }, (_, index) => `${name}.${index}`);
}

function digestOf(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("base64url").slice(0, 22);
}
