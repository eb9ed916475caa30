import { automatonOf } from "../../engine/nfa/automaton";
import type { BufferedEvent, SharedBufferNode } from "../../engine/nfa/shared-buffer";
import type { Rule } from "../../rule/model/rule";

/** How many runs got at least this far. The runs that split from one first event count as one. */
export interface FunnelStage {
  /** None for the last two stages. */
  readonly step?: string;
  /** The step's name; with `×5` where it has happened its minimum of five times; then `complete` and `alerted`. */
  readonly label: string;
  readonly runs: number;
}

export class Funnel {
  private readonly stages: { step?: string; label: string; runs: number }[] = [];
  /** The stage of each station's first event. */
  private readonly entrances: number[] = [];
  /** By a run's first event. Most runs never leave the first stage, and have no entry. */
  private readonly furthest = new WeakMap<BufferedEvent, number>();
  private lastStart: BufferedEvent | undefined;

  constructor(rule: Rule) {
    for (const { step } of automatonOf(rule).stepNodes) {
      this.entrances.push(this.stages.length);
      this.stages.push({ step: step.name, label: step.name, runs: 0 });
      if (step.min > 1) this.stages.push({ step: step.name, label: `${step.name} ×${step.min}`, runs: 0 });
    }
    this.stages.push({ label: "complete", runs: 0 }, { label: "alerted", runs: 0 });
  }

  took(taken: SharedBufferNode): void {
    if (!taken.previous && taken.buffered !== this.lastStart) {
      this.lastStart = taken.buffered;
      this.stages[0].runs++;
    }
    const { index, step } = taken.stepNode;
    this.reach(taken, this.entrances[index] + (step.min > 1 && hasMinimum(taken) ? 1 : 0));
  }

  completed(taken: SharedBufferNode): void {
    this.reach(taken, this.stages.length - 2);
  }

  alerted(taken: SharedBufferNode): void {
    this.reach(taken, this.stages.length - 1);
  }

  result(): FunnelStage[] {
    return this.stages.map((stage) => ({ ...stage }));
  }

  private reach({ first }: SharedBufferNode, stage: number): void {
    if (stage === 0) return;
    const before = this.furthest.get(first) ?? 0;
    if (stage <= before) return;
    this.furthest.set(first, stage);
    for (let passed = before + 1; passed <= stage; passed++) this.stages[passed].runs++;
  }
}

function hasMinimum(taken: SharedBufferNode): boolean {
  const { stepNode } = taken;
  if (taken.length < stepNode.step.min) return false;
  let count = 0;
  for (
    let at: SharedBufferNode | undefined = taken;
    at?.stepNode === stepNode && count < stepNode.step.min;
    at = at.previous
  )
    count++;
  return count === stepNode.step.min;
}
