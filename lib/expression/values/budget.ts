import { fail } from "../errors";

/**
 * One evaluation may do this much work. Whatever loops or allocates pays first, a step for each item or for each
 * 16 characters, so the limit bounds memory as well as time. Evaluation is synchronous, so one counter serves all.
 */
const MAX_STEPS = 1_000_000;
const CHARACTERS_PER_STEP = 16;

let stepsLeft = MAX_STEPS;
let stepsInAll = 0;

/** The steps of all evaluations so far. The difference between two readings is the work that was done between them. */
export function stepsSpent(): number {
  return stepsInAll;
}

export function renewBudget(): void {
  stepsLeft = MAX_STEPS;
}

export function spend(steps: number): void {
  stepsLeft -= steps;
  if (!(stepsLeft >= 0)) fail("too much work for one event (limit 1,000,000 steps)");
  stepsInAll += steps;
}

export function spendOnText(length: number): void {
  spend(Math.ceil(length / CHARACTERS_PER_STEP));
}

/** Runs a user's code, which may evaluate other expressions, without letting it renew or spend this one's budget. */
export function keepingBudget<T>(run: () => T): T {
  const before = stepsLeft;
  const spent = stepsInAll;
  try {
    return run();
  } finally {
    stepsLeft = before;
    stepsInAll = spent;
  }
}
