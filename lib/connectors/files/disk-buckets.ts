import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { BucketStore } from "../../runtime/maintenance/backfill";

/** Sorts lines into buckets. Past `memory` characters they go to one temporary file, in a block for each bucket. */
export class DiskBuckets implements BucketStore {
  /** A multiple of the usual numbers of shards, so that one bucket's keys share a journal. */
  readonly count = 1_024;
  private held: string[][] = this.emptyLists();
  private heldCharacters = 0;
  private readonly blocks: { start: number; bytes: number }[][] = this.emptyLists();
  private file: number | undefined;
  private fileBytes = 0;

  constructor(private readonly memory = 16 << 20) {}

  add(bucket: number, line: string): void {
    this.held[bucket].push(line);
    if ((this.heldCharacters += line.length) > this.memory) this.spill();
  }

  *read(): Iterable<string[]> {
    let lists: string[][] = [];
    let characters = 0;
    for (let bucket = 0; bucket < this.count; bucket++) {
      for (const { start, bytes } of this.blocks[bucket]) {
        const block = Buffer.allocUnsafe(bytes);
        readSync(this.file!, block, 0, bytes, start);
        lists.push(block.toString().split("\n"));
        characters += bytes;
      }
      lists.push(this.held[bucket]);
      if (characters < this.memory / 2 && bucket < this.count - 1) continue;
      yield lists.flat();
      [lists, characters] = [[], 0];
    }
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private spill(): void {
    const file = (this.file ??= openNameless());
    this.held.forEach((lines, bucket) => {
      if (lines.length === 0) return;
      const block = Buffer.from(lines.join("\n"));
      writeFileSync(file, block);
      this.blocks[bucket].push({ start: this.fileBytes, bytes: block.length });
      this.fileBytes += block.length;
    });
    this.held = this.emptyLists();
    this.heldCharacters = 0;
  }

  private emptyLists<T>(): T[][] {
    return Array.from({ length: this.count }, () => []);
  }
}

/** The file holds people's events. Without a name it ends with the process, however that ends. */
function openNameless(): number {
  const path = join(tmpdir(), `lambda-cep-buckets-${crypto.randomUUID()}`);
  const file = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return file;
}
