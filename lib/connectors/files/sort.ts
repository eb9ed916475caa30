import { createReadStream, mkdtempSync, rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Event } from "../../core/event";
import { parseJson, stringifyJson } from "../../core/json";
import type { EventChunk } from "./event-file";
import { byTime } from "./time-order";

/** `text` is its time, its fraction, its line and its JSON with commas between, which takes far less memory than the event. */
interface SortEntry {
  readonly time: number;
  readonly fraction: number;
  readonly text: string;
}

type Sorted = AsyncIterableIterator<SortEntry[]>;

const BLOCK = 500;
/** What an entry takes in memory besides its text. */
const ENTRY_BYTES = 100;

/** A stable external merge sort: about `memory` bytes are sorted at a time, and spilled to temporary files. */
export async function* sortByTime(chunks: AsyncIterable<EventChunk>, memory = 12 << 20): AsyncGenerator<EventChunk> {
  const spills = new Spills();
  try {
    let entries: SortEntry[] = [];
    let size = 0;
    for await (const { events, rejected } of chunks) {
      if (rejected.length > 0) yield { events: [], rejected };
      for (const { time, fraction = 0, line, event } of events) {
        const text = [time, fraction, line, stringifyJson(event)].join();
        entries.push({ time, fraction, text });
        size += text.length + ENTRY_BYTES;
      }
      if (size < memory) continue;
      await spills.write(inOrder(entries));
      entries = [];
      size = 0;
    }
    for await (const block of mergeAll([...spills.paths.map(readSpill), inOrder(entries)])) {
      const events = block.map(({ time, fraction, text }) => {
        const start = text.indexOf("{");
        const line = Number(text.slice(text.lastIndexOf(",", start - 2) + 1, start - 1));
        const event = parseJson(text.slice(start)) as Event;
        return fraction === 0 ? { event, line, time } : { event, line, time, fraction };
      });
      yield { events, rejected: [] };
    }
  } finally {
    spills.remove();
  }
}

class Spills {
  readonly paths: string[] = [];
  private folder?: string;

  async write(blocks: Sorted): Promise<void> {
    if (!this.folder) {
      this.folder = mkdtempSync(join(tmpdir(), "lambda-cep-sort-"));
      // A closed pipe ends the process without unwinding.
      process.once("exit", this.remove);
    }
    const path = join(this.folder, String(this.paths.length));
    this.paths.push(path);
    await writeFile(path, linesOf(blocks));
  }

  readonly remove = (): void => {
    process.off("exit", this.remove);
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  };
}

async function* inOrder(entries: SortEntry[]): Sorted {
  entries.sort(byTime);
  for (let i = 0; i < entries.length; i += BLOCK) yield entries.slice(i, i + BLOCK);
}

async function* linesOf(blocks: Sorted): AsyncGenerator<string> {
  for await (const block of blocks) yield block.map(({ text }) => `${text}\n`).join("");
}

async function* readSpill(path: string): Sorted {
  let rest = "";
  for await (const piece of createReadStream(path, { encoding: "utf8", highWaterMark: 1 << 15 })) {
    const lines = (rest + piece).split("\n");
    rest = lines.pop()!;
    if (lines.length > 0) yield lines.map(entryOf);
  }
}

function entryOf(text: string): SortEntry {
  const [time, fraction] = text.split(",", 2);
  return { time: Number(time), fraction: Number(fraction), text };
}

function mergeAll(sources: Sorted[]): Sorted {
  const half = sources.length >> 1;
  return half === 0 ? sources[0] : merge(mergeAll(sources.slice(0, half)), mergeAll(sources.slice(half)));
}

/** Among equal times, those of `earlier` come first. */
async function* merge(earlier: Sorted, later: Sorted): Sorted {
  const next = async (source: Sorted): Promise<SortEntry[]> => (await source.next()).value ?? [];
  try {
    let [a, b] = [await next(earlier), await next(later)];
    while (a.length > 0 && b.length > 0) {
      const block: SortEntry[] = [];
      let [i, j] = [0, 0];
      while (i < a.length && j < b.length && block.length < BLOCK)
        block.push(byTime(a[i], b[j]) <= 0 ? a[i++] : b[j++]);
      yield block;
      a = i < a.length ? a.slice(i) : await next(earlier);
      b = j < b.length ? b.slice(j) : await next(later);
    }
    if (a.length + b.length > 0) yield [...a, ...b];
    yield* a.length > 0 ? earlier : later;
  } finally {
    await earlier.return?.();
    await later.return?.();
  }
}
