import { constants, deflateRawSync, inflateRawSync } from "node:zlib";
import { digest } from "../../core/digest";
import type { Item } from "./store";

/** Raise this whenever an older release could misread what is stored, and keep reading the formats before it. */
export const FORMAT = 2;

/** What one write unit leaves after an item's other attributes. Below it, compression saves nothing. */
const ONE_WRITE_UNIT = 900;

const PLAIN = 0;
const DEFLATED = 1;
const CHECKSUM_BYTES = 4;

/** The item is damaged: no retry and no other release will read it. */
export class UnreadableError extends Error {}

/** The item is sound, so it must be left as it is for the release that can read it. */
export class NewerFormatError extends Error {}

export function refuseNewerFormat({ pk, format }: Item): void {
  if (format <= FORMAT) return;
  throw new NewerFormatError(
    `${pk} is stored in format ${format}, and this release reads up to ${FORMAT}; deploy the newer release`,
  );
}

/**
 * Gives a checksum, a byte that says whether the rest is compressed, and the rest. State is decoded only when an event
 * needs it, so without the checksum damage would show in the middle of a batch.
 */
export function pack(content: string | Buffer, compressOver = ONE_WRITE_UNIT): Buffer {
  const plain = typeof content === "string" ? Buffer.from(content) : content;
  const payload = plain.length > compressOver ? deflateRawSync(plain) : plain;
  const packed = Buffer.allocUnsafe(CHECKSUM_BYTES + 1 + payload.length);
  packed[CHECKSUM_BYTES] = payload === plain ? PLAIN : DEFLATED;
  packed.set(payload, CHECKSUM_BYTES + 1);
  packed.writeUInt32BE(checksumOf(packed));
  return packed;
}

export function unpack(bytes: Uint8Array): Buffer {
  const packed = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (packed.length <= CHECKSUM_BYTES || packed.readUInt32BE() !== checksumOf(packed)) {
    throw new UnreadableError("its checksum is wrong");
  }
  const payload = packed.subarray(CHECKSUM_BYTES + 1);
  return packed[CHECKSUM_BYTES] === DEFLATED ? inflateRawSync(payload) : payload;
}

/** As much as can be read of a damaged item; `undefined` if it is compressed and cannot be inflated. */
export function unpackDamaged(bytes: Uint8Array): Buffer | undefined {
  if (bytes[CHECKSUM_BYTES] !== DEFLATED) return Buffer.from(bytes);
  try {
    return inflateRawSync(bytes.subarray(CHECKSUM_BYTES + 1), { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return undefined;
  }
}

function checksumOf(packed: Buffer): number {
  return Number.parseInt(digest(packed.subarray(CHECKSUM_BYTES), 2 * CHECKSUM_BYTES), 16);
}
