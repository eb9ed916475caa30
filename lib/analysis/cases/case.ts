import type { Event } from "../../core/event";
import type { AlertDetails } from "../../rule/model/alert-details";

/** A file of cases. Times in it are milliseconds after `start`. */
export interface Cases {
  /** The rules file that it names, if it is not the one of its own name. */
  readonly rule?: string;
  readonly key: readonly string[];
  /** Where each event holds its time, if conditions need to read it. */
  readonly timeField?: string;
  /** In epoch milliseconds. */
  readonly start: number;
  readonly timeouts?: boolean;
  readonly cases: readonly Case[];
}

/** An entry of a list. `expiresAt` is in epoch milliseconds. */
export interface CaseListEntry {
  readonly value: unknown;
  readonly data?: unknown;
  readonly expiresAt?: number;
}

export type CaseLists = Readonly<Record<string, readonly CaseListEntry[]>>;

export interface Case {
  readonly name: string;
  readonly line: number;
  /** The file's lists, and the case's own in place of those with the same name. */
  readonly lists?: CaseLists;
  /** In time order. They are numbered from 1. */
  readonly events: readonly { readonly at: number; readonly event: Event }[];
  /** Where the clock stops; by default, when every window has ended. */
  readonly until?: number;
  readonly alerts: readonly CaseAlert[];
}

/** An alert in a case's terms. What an expected one leaves out is not compared, also among its `values`. */
export interface CaseAlert extends AlertDetails {
  readonly kind: "match" | "timeout";
  readonly rule?: string;
  /** When it goes out. */
  readonly at?: number;
  readonly key?: readonly unknown[];
  /** Each step's events, by their numbers. */
  readonly events?: Readonly<Record<string, readonly number[]>>;
  readonly suppressed?: number;
  readonly output?: unknown;
}

/** A fault in a file of cases. */
export class CasesError extends Error {
  override readonly name = "CasesError";

  constructor(
    file: string,
    readonly line: number,
    readonly column: number,
    readonly reason: string,
  ) {
    super(`${file}:${line}:${column}: ${reason}`);
  }
}
