import { isDeepStrictEqual } from "node:util";
import { labelOf } from "../catalog/candidate";
import { listLabel } from "../catalog/lists/list-source";
import { describeListStatus } from "../catalog/lists/stored-list";
import type { RefreshReport } from "../catalog/refresh";
import { describeStatusWithWarnings } from "../catalog/status";
import { TEXT_COMPARISON_CURE } from "../expression/lint/samples";
import { describeError } from "../local/retry";
import type { BatchReport, Report } from "../runtime/report";
import { printable } from "../rule/model/fault";
import { warn } from "./event-options";
import { isWriteFailure } from "./write-failure";

/** What fails goes on failing every second, and is said again only after this long. */
const REPEAT_AFTER = 30_000;

/** What `dev` says on standard error: only what has changed. */
export class DevLog {
  /** For a first valid rule. */
  waiting = false;
  /** The last failure to write to the folder. */
  writeFailure?: unknown;
  private statuses = new Map<string, string[]>();
  private readonly warnedAt = new Map<string, number>();

  readonly onRefresh = ({ statuses, lists, generation, damage }: RefreshReport): void => {
    const before = this.statuses;
    if (damage) warn(`the rule snapshot was damaged: ${damage}`);
    this.statuses = new Map([
      ...lists.map((list) => [`list ${listLabel(list)}`, describeListStatus(list)] as const),
      ...statuses.map((status) => [`rule ${labelOf(status)}`, describeStatusWithWarnings(status)] as const),
    ]);
    for (const [id, facts] of this.statuses) {
      if (isDeepStrictEqual(before.get(id), facts)) continue;
      // A fault's caret needs a line of its own.
      for (const [first, ...excerpt] of facts.map((fact) => fact.split("\n"))) {
        [`${id}: ${first}`, ...excerpt].forEach(say);
      }
    }
    for (const id of before.keys()) if (!this.statuses.has(id)) say(`${id}: removed`);
    if (generation === 0 && !this.waiting) console.error("There is no valid rule yet. Events wait until there is one.");
    this.waiting = generation === 0;
  };

  readonly onReport = (report: Report | BatchReport): void => {
    for (const [{ id }, { lastError, lastTextComparison }] of report.rules) {
      if (lastTextComparison !== undefined) {
        this.warn(`text ${id}`, `rule ${id} compared numbers as text (${lastTextComparison}): ${TEXT_COMPARISON_CURE}`);
      }
      if (lastError !== undefined)
        this.warn(`rule ${id}`, `a condition of rule ${id} failed, and did not fit: ${lastError}`);
    }
    for (const [route, error] of report.deliveryErrors) this.onError(`sending to ${route}`, error);
    if ("missingKey" in report && report.missingKey !== undefined) {
      this.warn("key", `an event lacked the key field ${report.missingKey}`);
    }
  };

  readonly onError = (activity: string, error: unknown): void => {
    if (isWriteFailure(error)) this.writeFailure = error;
    if (this.waiting && activity === "matching") return;
    this.warn(activity, `${activity} failed, and is tried again: ${describeError(error)}`);
  };

  private warn(subject: string, message: string): void {
    if (performance.now() - (this.warnedAt.get(subject) ?? -Infinity) < REPEAT_AFTER) return;
    this.warnedAt.set(subject, performance.now());
    warn(message);
  }
}

function say(line: string): void {
  console.error(printable(line));
}
