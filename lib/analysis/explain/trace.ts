import { isAlert } from "../../engine/output/alert";
import { DEFAULT_MAX_RUN_AGE } from "../../engine/active-rule";
import { createEventMatcher } from "../matcher/matcher";
import { millisecondsOf } from "../../rule/builder/pattern-input";
import { counted } from "../wording";
import type { ChosenRule } from "./choose-rule";
import { endsOf } from "./ends";
import { type TraceFocus, Stories, type Story } from "./stories";
import { type Numbered, Timelines } from "./timeline";

/** An event, and how far the events before it, of any key, had moved time on. */
export interface Arrived extends Numbered {
  readonly time: number;
  readonly latest: number;
}

export interface Trace {
  readonly stories: Stories;
  /** Of the events that were not late. */
  readonly timelines: Timelines;
  readonly warnings: string[];
}

const WARNINGS_OF_A_KIND = 3;

/** Runs the matcher over some of a history's events, until every run has ended. */
export function trace(
  { matching: options, rule }: ChosenRule,
  events: readonly Arrived[],
  end: number,
  focus: TraceFocus,
): Trace {
  const maxOutOfOrder = millisecondsOf(options.maxOutOfOrder ?? 0);
  const timelines = new Timelines(events);
  const nearnessOf = (story: Story): number => endsOf(story, { timeline: timelines.of(story.key), end })[0].nearness;
  const stories = new Stories(rule.id, focus, timelines, nearnessOf);
  const matcher = createEventMatcher({ ...options, tracer: stories });
  const late: string[] = [];
  const overflows = new Set<string>();
  for (const { event, number, latest } of events) {
    const earlier = matcher.advanceTo(latest - maxOutOfOrder);
    const notices = [...earlier, ...matcher.push(event, number)].flatMap((item) => (isAlert(item) ? [] : [item]));
    const refusal = notices.find(({ kind }) => kind !== "overflow");
    if (refusal) late.push(`event ${number} was ${refusal.kind}: ${refusal.reason}`);
    for (const { kind, reason } of notices) if (kind === "overflow") overflows.add(reason);
  }
  matcher.finish();
  // Runs with no window outlive `finish`; the engine tells of them when it drops them.
  matcher.advanceTo(end + millisecondsOf(options.maxRunAge ?? DEFAULT_MAX_RUN_AGE));

  const failures = matcher
    .stats()
    .conditionFailures.map(
      ({ count, firstError }) => `conditions failed ${counted(count, "time")}, first with: ${firstError}`,
    );
  return { stories, timelines, warnings: [...someOf(late), ...someOf([...overflows]), ...failures] };
}

export function someOf(warnings: readonly string[], total = warnings.length): string[] {
  const some = warnings.slice(0, WARNINGS_OF_A_KIND);
  return total > some.length ? [...some, `and ${counted(total - some.length, "more", "more")} like that`] : some;
}
