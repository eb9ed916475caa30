import { useRef, useState } from "preact/hooks";
import type { DraftRule, Name } from "../../api";
import { load, save } from "../storage";

/** A rule as its author has it, before it is published. */
export interface WorkingCopy extends DraftRule {
  /** The highest version in the table when the editing began. */
  readonly latest: number;
  /** The stamp of the rule's rows then, which also shows a row that was edited in place. */
  readonly stamp?: string;
  /** The cookbook's entry that it began as. */
  readonly recipe?: string;
}

export interface Editing {
  readonly copy: WorkingCopy;
  readonly isEdited: boolean;
  /** Changes of one `burst` that follow each other closely are undone together, as typing is. */
  change(fields: Partial<WorkingCopy>, burst?: unknown): void;
  discard(): void;
  readonly undo?: () => void;
  readonly redo?: () => void;
}

type Saved = WorkingCopy | undefined;

const FORMAT = 1;
const MOST_UNDO = 200;
const BURST_GAP = 1_500;

/** Each table has one place for each rule, and one for a new rule. */
export function copyKey(table: string, rule?: Name): string {
  return JSON.stringify(["draft", FORMAT, table, rule?.tenant, rule?.id]);
}

/** Until it is edited, the copy is `base`, and so follows the table. From then on the browser keeps it. */
export function useWorkingCopy(key: string, base: WorkingCopy): Editing {
  const [{ states, at }, setHistory] = useState(() => ({ states: [load<WorkingCopy>(key)], at: 0 }));
  const last = useRef<{ burst?: unknown; time: number }>({ time: 0 });
  const copy = states[at] ?? base;

  function go(next: Saved[], index: number, burst?: unknown): void {
    last.current = { burst, time: Date.now() };
    save(key, next[index]);
    setHistory({ states: next, at: index });
  }
  function push(state: Saved, burst?: unknown): void {
    const goesOn = burst !== undefined && burst === last.current.burst && Date.now() - last.current.time < BURST_GAP;
    const past = states.slice(0, goesOn ? at : at + 1).slice(-MOST_UNDO);
    go([...past, state], past.length, burst);
  }
  return {
    copy,
    isEdited: states[at] !== undefined,
    change: (fields, burst) => push({ ...copy, ...fields }, burst),
    discard: () => push(undefined),
    undo: at > 0 ? () => go(states, at - 1) : undefined,
    redo: at < states.length - 1 ? () => go(states, at + 1) : undefined,
  };
}
