import type { Head, SnapshotStore } from "../../lib/catalog/snapshot";

export class MemorySnapshots implements SnapshotStore {
  private head?: Head;
  private readonly chunks = new Map<string, { readonly bytes: Uint8Array; expiresAt?: number }>();

  async getHead(): Promise<Head | undefined> {
    return this.head;
  }

  async offerHead(head: Head): Promise<void> {
    if ((this.head?.revision ?? 0) === head.revision - 1) this.head = head;
  }

  async restoreHead(head: Head): Promise<boolean> {
    const isMissing = this.head === undefined;
    if (isMissing) this.head = head;
    return isMissing;
  }

  async putChunk(name: string, bytes: Uint8Array): Promise<void> {
    this.chunks.set(name, { bytes });
  }

  async getChunk(name: string): Promise<Uint8Array | undefined> {
    return this.chunks.get(name)?.bytes;
  }

  async expireChunk(name: string, time: number): Promise<void> {
    const chunk = this.chunks.get(name);
    if (chunk) chunk.expiresAt = time;
  }

  /** Does what DynamoDB's TTL does at this time, and gives the number of chunks left. */
  sweep(now: number): number {
    for (const [name, { expiresAt = Infinity }] of this.chunks) if (expiresAt <= now) this.chunks.delete(name);
    return this.chunks.size;
  }
}
