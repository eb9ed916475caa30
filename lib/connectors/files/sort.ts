import { createReadStream, mkdtempSync, rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stringifyJson } from "../../core/json";
import { createJsonEventParser } from "../../formats/json-shape";
import type { EventChunk } from "./event-file";

/** `text` is its time, its line and its JSON with commas between, which takes far less memory than the event. */
interface Entry {
  readonly time: number;
  readonly text: string;
}

type Sorted = AsyncIterableIterator<Entry[]>;

const BLOCK = 500;
/** What an entry takes in memory besides its text. */
const ENTRY_BYTES = 100;

/** A stable external merge sort: about `memory` bytes are sorted at a time, and spilled to temporary files. */
export async function* sortByTime(chunks: AsyncIterable<EventChunk>, memory = 12 << 20): AsyncGenerator<EventChunk> {
  const spills = new Spills();
  try {
    let entries: Entry[] = [];
    let size = 0;
    for await (const { events, rejected } of chunks) {
      if (rejected.length > 0) yield { events: [], rejected };
      for (const { time, line, event } of events) {
        const text = [time, line, stringifyJson(event)].join();
        entries.push({ time, text });
        size += text.length + ENTRY_BYTES;
      }
      if (size < memory) continue;
      await spills.write(inOrder(entries));
      entries = [];
      size = 0;
    }
    const parse = createJsonEventParser();
    for await (const block of mergeAll([...spills.paths.map(readSpill), inOrder(entries)])) {
      const events = block.map(({ time, text }) => {
        const start = text.indexOf("{");
        return { event: parse(text.slice(start)), line: Number(text.slice(text.indexOf(",") + 1, start - 1)), time };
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

async function* inOrder(entries: Entry[]): Sorted {
  entries.sort((a, b) => a.time - b.time);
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
    if (lines.length > 0) yield lines.map((text) => ({ time: Number(text.slice(0, text.indexOf(","))), text }));
  }
}

function mergeAll(sources: Sorted[]): Sorted {
  const half = sources.length >> 1;
  return half === 0 ? sources[0] : merge(mergeAll(sources.slice(0, half)), mergeAll(sources.slice(half)));
}

/** Among equal times, those of `earlier` come first. */
async function* merge(earlier: Sorted, later: Sorted): Sorted {
  const next = async (source: Sorted): Promise<Entry[]> => (await source.next()).value ?? [];
  try {
    let [a, b] = [await next(earlier), await next(later)];
    while (a.length > 0 && b.length > 0) {
      const block: Entry[] = [];
      let [i, j] = [0, 0];
      while (i < a.length && j < b.length && block.length < BLOCK) block.push(a[i].time <= b[j].time ? a[i++] : b[j++]);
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
