import type { Output } from "../engine/output/alert";
import { digest } from "../core/digest";
import type { KeyGroup } from "../engine/key-group";
import type { KeyState } from "../engine/key-state";
import { parseJson, stringifyJson } from "../core/json";
import { unpack } from "./envelope";
import { Waiting } from "./waiting";

/** What a key's item holds, besides its outbox. */
export interface KeyItem {
  /** Of the rules that last wrote it. */
  generation: number;
  /** The highest offset applied from each source. */
  readonly offsets: Map<string, number>;
  /** The source of the records in the last write that had any, if they all had one. */
  writer: string | undefined;
  readonly waiting: Waiting;
  /** The time of the last event that ceased to wait. The engine's clock misses one that changed no run. */
  releasedUpTo: number;
  state: KeyState;
}

/** The text is this line, a line for each waiting event, and then the engine's own text. */
type Header = [
  generation: number,
  key: readonly unknown[],
  offsets: [string, number][],
  writer: number,
  waiting: number,
  releasedUpTo: number | null,
];

/** Hashed, so that any key makes a short pk of valid UTF-8, and the index holds no users' data. */
export function keyPk(group: KeyGroup, keyText: string): string {
  return `key#${group.id}#${digest(group.id + JSON.stringify(keyText), 32)}`;
}

export function groupOfKey(pk: string): string {
  return pk.split("#")[1];
}

export function hashOfKey(pk: string): string {
  return pk.split("#")[2];
}

export function emptyKeyItem(group: KeyGroup, key: readonly unknown[]): KeyItem {
  return {
    generation: 0,
    offsets: new Map(),
    writer: undefined,
    waiting: new Waiting(),
    releasedUpTo: -Infinity,
    state: group.create(key),
  };
}

export function encodeKeyItem({ generation, offsets, writer, waiting, releasedUpTo, state }: KeyItem): string {
  const sources = [...offsets];
  const header: Header = [
    generation,
    state.key,
    sources,
    sources.findIndex(([source]) => source === writer),
    waiting.events.length,
    releasedUpTo > state.clock ? releasedUpTo : null,
  ];
  return [stringifyJson(header), ...waiting.lines(), state.encode()].join("\n");
}

/** Throws if the item is damaged. */
export function decodeKeyItem(body: Uint8Array, group: KeyGroup, out: Output): KeyItem {
  const text = unpack(body).toString();
  let start = 0;
  const nextLine = (): string => text.slice(start, (start = text.indexOf("\n", start) + 1) - 1);
  const [generation, key, sources, writer, count, released] = parseJson(nextLine()) as Header;
  const waiting = new Waiting(Array.from({ length: count }, nextLine));
  const state = group.restore(key, text.slice(start), out);
  return {
    generation,
    offsets: new Map(sources),
    writer: sources[writer]?.[0],
    waiting,
    releasedUpTo: released ?? -Infinity,
    state,
  };
}
