import { formatCount } from "../../core/text";
import type { ChunkedBlobRef } from "../chunked-blob";
import type { ListState } from "./list-source";

/** A list in the snapshot. Its state is that of the database when it was last read. */
export interface StoredList extends ListState {
  /** None if it has never been valid. */
  readonly content?: ListContent;
  /** Why the database's list was not taken. The content is then the last good one. */
  readonly refused?: string;
  /** The bytes that other lists left for it when it was refused. It is tried again when there are more. */
  readonly room?: number;
  /** It is gone from the database, and stays only for the rules that still run on it. */
  readonly isDeleted?: true;
}

/** The list as it was last read whole, and the changes since. */
export interface ListContent {
  readonly segments: readonly ChunkedBlobRef[];
  /** In the segments. */
  readonly entries: number;
  /** The memory that the segments take once they are loaded. */
  readonly bytes: number;
  /** Oldest first. Each is a JSON list of `ListChange`s. */
  readonly deltas: readonly ListDelta[];
}

export interface ListDelta {
  readonly blob: ChunkedBlobRef;
  readonly changes: number;
  readonly bytes: number;
}

export function blobsOfLists(lists: readonly Pick<StoredList, "content">[]): ChunkedBlobRef[] {
  return lists.flatMap(({ content }) =>
    content ? [...content.segments, ...content.deltas.map(({ blob }) => blob)] : [],
  );
}

/** No less than the true figures, since a change may replace or remove an entry. */
export function sizeOf(content: ListContent | undefined): { entries: number; bytes: number; changes: number } {
  const { entries = 0, bytes = 0, deltas = [] } = content ?? {};
  const changes = deltas.reduce((sum, delta) => sum + delta.changes, 0);
  return { entries: entries + changes, bytes: deltas.reduce((sum, delta) => sum + delta.bytes, bytes), changes };
}

export interface ListStatus extends Pick<StoredList, "name" | "tenant" | "refused" | "isDeleted"> {
  /** When it was last read whole; none if it has never been valid. */
  readonly entries?: number;
  /** The values that have changed since. */
  readonly changes: number;
  /** False if the database keeps no change log for it, so that every poll reads all of it. */
  readonly isLogged: boolean;
}

export function listStatusOf({ name, tenant, content, refused, isDeleted, position, isEmpty }: StoredList): ListStatus {
  const isLogged = position !== undefined || isEmpty;
  return { name, tenant, entries: content?.entries, changes: sizeOf(content).changes, isLogged, refused, isDeleted };
}

/** One line for each fact. */
export function describeListStatus({ entries, changes, isLogged, refused, isDeleted }: ListStatus): string[] {
  const counted = (count: number, one: string, many: string): string =>
    `${formatCount(count)} ${count === 1 ? one : many}`;
  const since = changes > 0 ? `, and ${counted(changes, "change", "changes")} since` : "";
  const lastGood = refused !== undefined || isDeleted ? " (the last good list)" : "";
  return [
    ...(isDeleted
      ? ["it was deleted, but rules still use it"]
      : refused === undefined
        ? []
        : [`it is refused: ${refused}`]),
    ...(entries === undefined ? [] : [`${counted(entries, "entry", "entries")}${since}${lastGood}`]),
    ...(isLogged ? [] : ["it has no change log, so every poll reads all of it: run lambda-cep rules migrate"]),
  ];
}
