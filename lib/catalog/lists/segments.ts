// A list is stored as text, one line for each entry: its value as a JSON string, and then, if it has either, a tab,
// its expiry, a tab and its data. A function keeps that text as it is, beside a hash table of where each line starts.
// A million values so take a few dozen large objects, where a Map would take millions and several times the memory.
import { gunzipSync } from "node:zlib";
import { compress, type CompressedText } from "../chunked-blob";
import type { ListEntry } from "./list-source";

/** A segment ends with the line that passes this length. */
const SEGMENT_CHARACTERS = 300_000;
/** A slot holds a segment's number and a line's offset in 32 bits. */
const OFFSET_BITS = 19;
const [TAB, NEWLINE] = [9, 10];

export function lineOf({ value, data, expiresAt }: ListEntry): string {
  const more = data === undefined && expiresAt === undefined ? "" : `\t${expiresAt ?? ""}\t${data ?? ""}`;
  return `${JSON.stringify(value)}${more}\n`;
}

/** Compresses entries as they come, so that the whole list is never in memory as text. */
export class SegmentWriter {
  entries = 0;
  /** The memory that the text takes when it is loaded. */
  bytes = 0;
  private readonly segments: CompressedText[] = [];
  private text = "";

  add(entry: ListEntry): void {
    this.text += lineOf(entry);
    this.entries++;
    if (this.text.length >= SEGMENT_CHARACTERS) this.endSegment();
  }

  finish(): CompressedText[] {
    if (this.text !== "") this.endSegment();
    return this.segments;
  }

  private endSegment(): void {
    // JavaScript keeps a string in one byte for each character, unless any of them needs two.
    this.bytes += this.text.length * (/[\u0100-\uffff]/.test(this.text) ? 2 : 1);
    this.segments.push(compress(this.text));
    this.text = "";
  }
}

/** Finds entries in constant time. It is unpacked at the first lookup, which a function may never make. */
export class SegmentIndex {
  private readonly texts: string[] = [];
  /** Open addressing with linear probing, at most half full. 0 is an empty slot, so segments count from 1. */
  private slots?: Uint32Array;

  /** Takes over `segments`, and empties it. */
  constructor(
    private readonly segments: Uint8Array[],
    private readonly entries: number,
  ) {}

  get(value: string): Omit<ListEntry, "value"> | undefined {
    const slots = (this.slots ??= this.buildIndex());
    const key = JSON.stringify(value);
    for (let slot = hashAt(key, 0) & (slots.length - 1); slots[slot] !== 0; slot = (slot + 1) & (slots.length - 1)) {
      const text = this.texts[(slots[slot] >>> OFFSET_BITS) - 1];
      const start = slots[slot] & (2 ** OFFSET_BITS - 1);
      // No JSON string is the beginning of another, so this compares the whole value.
      if (!text.startsWith(key, start)) continue;
      const end = start + key.length;
      if (text.charCodeAt(end) === NEWLINE) return {};
      const [expiry, data] = text.slice(end + 1, text.indexOf("\n", end)).split("\t");
      return { expiresAt: expiry ? Number(expiry) : undefined, data: data || undefined };
    }
    return undefined;
  }

  private buildIndex(): Uint32Array {
    const slots = new Uint32Array(2 ** Math.ceil(Math.log2(2 * this.entries + 1)));
    while (this.segments.length > 0) {
      const text = gunzipSync(this.segments.shift()!, { chunkSize: SEGMENT_CHARACTERS }).toString();
      indexLines(slots, text, this.texts.push(text));
    }
    return slots;
  }
}

function indexLines(slots: Uint32Array, text: string, segment: number): void {
  const mask = slots.length - 1;
  for (let start = 0; start < text.length; start = text.indexOf("\n", start) + 1) {
    let slot = hashAt(text, start) & mask;
    while (slots[slot] !== 0) slot = (slot + 1) & mask;
    slots[slot] = (segment << OFFSET_BITS) | start;
  }
}

/** FNV-1a of the value that starts here, with its high bits mixed into the low ones that choose a slot. */
function hashAt(text: string, start: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let index = start; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === TAB || code === NEWLINE) break;
    hash = Math.imul(hash ^ code, 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}
