import { automatonOf } from "../../engine/nfa/automaton";
import type { BufferedEvent, SharedBufferNode } from "../../engine/nfa/shared-buffer";
import type { Rule, Step } from "../../rule/model/rule";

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
  /** The stage of each step's first event. */
  private readonly entrances: number[] = [];
  /** By a run's first event. Most runs never leave the first stage, and have no entry. */
  private readonly furthest = new WeakMap<BufferedEvent, number>();
  private lastStart: BufferedEvent | undefined;

  constructor(rule: Rule) {
    let group: Step | undefined;
    for (const { counted: step } of automatonOf(rule).stepNodes) {
      // The steps of an any-order group have no order, so they share the group's stages.
      this.entrances.push(step === group ? this.entrances.at(-1)! : this.stages.length);
      if (step === group) continue;
      group = step;
      this.stages.push({ step: step.name, label: step.name, runs: 0 });
      if (step.min > 1) this.stages.push({ step: step.name, label: `${step.name} ×${step.min}`, runs: 0 });
    }
    this.stages.push({ label: "complete", runs: 0 }, { label: "alerted", runs: 0 });
  }

  took(history: SharedBufferNode): void {
    if (history.length === 1 && history.buffered !== this.lastStart) {
      this.lastStart = history.buffered;
      this.stages[0].runs++;
    }
    const { index, counted: step } = history.stepNode;
    this.reach(history, this.entrances[index] + (step.min > 1 && history.repeats(step.min) === step.min ? 1 : 0));
  }

  completed(history: SharedBufferNode): void {
    this.reach(history, this.stages.length - 2);
  }

  alerted(history: SharedBufferNode): void {
    this.reach(history, this.stages.length - 1);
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
