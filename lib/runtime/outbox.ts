import { randomUUID } from "node:crypto";
import { dueByClock, dueByWatermark, RETRY_AFTER } from "./due";
import { FORMAT, ONE_WRITE_UNIT, pack, UnreadableError, unpack } from "./envelope";
import type { Findings } from "./findings";
import type { Letter } from "./letter";
import { MAX_ITEM_BYTES, OUTBOX_PAGE_BYTES } from "./limits";
import type { Parts } from "./parts";
import type { Item, Store } from "./store";

/**
 * An outbox is this line, and then a line for each letter. Letters that do not fit the key's item are cut into pages:
 * items of their own, written first, that count for nothing until a commit of the key names them.
 */
interface Header {
  /** What the item gets back when its outbox is cleared, so that clearing need not open the state. */
  readonly dueAt?: number;
  readonly expiresAt?: number;
  readonly pages?: readonly [name: string, count: number];
}

/** Longer than any invocation lives, so a page that no key names by then never will be named. */
const PAGE_CHECK_AFTER = 3_600_000;

const NEWLINE = 0x0a;

/** The item as it is committed: with the findings in its outbox, due by the wall clock, and with no expiry. */
export async function withOutbox(item: Item, findings: Findings, parts: Parts): Promise<Item> {
  const { pk, format, body } = item;
  const header: Header = { dueAt: item.due?.at, expiresAt: item.expiresAt };
  const lines = findings.isWritten && Array.from(findings.letters(), lineOf).join("");
  let outbox = lines && pack(`${JSON.stringify(header)}\n${lines}`, ONE_WRITE_UNIT - body.length);
  if (!outbox || body.length + outbox.length > MAX_ITEM_BYTES) {
    outbox = pack(`${JSON.stringify({ ...header, pages: await writePages(pk, findings, parts) })}\n`);
  }
  return { pk, format, body, outbox, due: dueByClock(pk, parts.now() + RETRY_AFTER) };
}

export function withoutOutbox({ pk, format, body, outbox }: Item): Item {
  const { dueAt, expiresAt } = openOutbox(outbox!).header;
  return { pk, format, body, due: dueAt === undefined ? undefined : dueByWatermark(pk, dueAt), expiresAt };
}

/** Holds one page at a time. */
export async function* lettersOf({ pk, outbox }: Item, store: Store): AsyncIterable<Letter[]> {
  const { header, lines } = openOutbox(outbox!);
  if (!header.pages) return yield parseLines(lines);

  const [name, count] = header.pages;
  let rest = lines;
  for (let number = 0; number < count; number++) {
    const [page] = (await store.read([pagePk(pk, name, number)])).values();
    if (!page) throw new UnreadableError(`page ${number} of its outbox is missing`);
    const bytes = Buffer.concat([rest, unpack(page.body)]);
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    rest = bytes.subarray(end);
    yield parseLines(bytes.subarray(0, end));
  }
}

/** None if the outbox cannot be read. */
export function pagePksOf({ pk, outbox }: Item): string[] {
  try {
    const [name, count] = openOutbox(outbox!).header.pages ?? ["", 0];
    return Array.from({ length: count }, (_, number) => pagePk(pk, name, number));
  } catch {
    return [];
  }
}

export function isPage(pk: string): boolean {
  return pk.startsWith("page/");
}

/** Removes a page that its key does not name, since it was published or its commit failed. Another is looked at again later. */
export async function tidyPage(pk: string, { store, now }: Parts): Promise<void> {
  const [, keyPk, name] = pk.split("/");
  const items = await store.read([pk, keyPk]);
  const page = items.get(pk);
  const outbox = items.get(keyPk)?.outbox;
  if (!page) return;
  if (!outbox || openOutbox(outbox).header.pages?.[0] !== name) return store.remove(pk);
  await store.write({ ...page, due: dueByClock(keyPk, now() + PAGE_CHECK_AFTER) }, page.writeId);
}

async function writePages(keyPk: string, findings: Findings, { store, now }: Parts): Promise<Header["pages"]> {
  const name = randomUUID();
  let count = 0;
  for (const content of pagesOf(findings.letters())) {
    const due = dueByClock(keyPk, now() + PAGE_CHECK_AFTER);
    // The name is new, so a failed condition can only be the echo of this same write.
    await store.write({ pk: pagePk(keyPk, name, count++), format: FORMAT, body: pack(content), due }, undefined);
  }
  return [name, count];
}

/** A page may end within a letter, as one letter may be larger than an item. */
function* pagesOf(letters: Iterable<Letter>): Iterable<Buffer> {
  let held: Buffer[] = [];
  let bytes = 0;
  for (const letter of letters) {
    const line = Buffer.from(lineOf(letter));
    held.push(line);
    for (bytes += line.length; bytes > OUTBOX_PAGE_BYTES; bytes -= OUTBOX_PAGE_BYTES) {
      const all = Buffer.concat(held);
      held = [all.subarray(OUTBOX_PAGE_BYTES)];
      yield all.subarray(0, OUTBOX_PAGE_BYTES);
    }
  }
  yield Buffer.concat(held);
}

function pagePk(keyPk: string, name: string, number: number): string {
  return `page/${keyPk}/${name}/${number}`;
}

function openOutbox(outbox: Uint8Array): { header: Header; lines: Buffer } {
  const bytes = unpack(outbox);
  const end = bytes.indexOf(NEWLINE) + 1;
  return { header: JSON.parse(bytes.toString("utf8", 0, end)) as Header, lines: bytes.subarray(end) };
}

type Address = [route: Letter["route"], id: string, kind: Letter["kind"], ruleId: string | null];

/** JSON text has no tab and no line break of its own. */
function lineOf({ route, id, kind, ruleId, body }: Letter): string {
  return `${JSON.stringify([route, id, kind, ruleId ?? null] satisfies Address)}\t${body}\n`;
}

function parseLines(bytes: Buffer): Letter[] {
  const lines = bytes.toString().split("\n").slice(0, -1);
  return lines.map((line) => {
    const [address, body] = line.split("\t");
    const [route, id, kind, ruleId] = JSON.parse(address) as Address;
    return { route, id, kind, ruleId: ruleId ?? undefined, body };
  });
}
