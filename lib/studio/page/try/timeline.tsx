import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { ExplainedRun, Explanation } from "../../../analysis/explain/explanation";
import { brief } from "../../../analysis/wording";
import type { Draft } from "../../../rule/model/draft";
import { formatDuration } from "../../../core/duration";
import { Icon } from "../controls/icon";
import { Prose } from "../controls/prose";
import { hueOf } from "../edit/marks";
import { withoutFlags } from "./setting-names";

interface TimelineProps {
  readonly explanation: Explanation;
  readonly pattern: Draft | undefined;
  readonly hasTimes: boolean;
  /** The time of the alert that was picked, if it has no events of its own. */
  readonly at: number | undefined;
}

/** Of more events than this, only those that concern a run are drawn. */
const WHOLE_HISTORY = 16;

/** Events stand evenly apart, each with the time since the one before, since a burst would else be one dot. */
export function Timeline({ explanation, pattern, hasTimes, at }: TimelineProps): VNode | null {
  const { runs, nearestMiss, subject } = explanation;
  const box = useRef<HTMLDivElement>(null);
  const chief = subject
    ? subject.run
    : (runs.find(({ ends }) => ends.some(({ cause, time }) => cause === "alerted" && time === at))?.number ??
      nearestMiss?.run);
  const labels = labelsOf(runs);
  useLayoutEffect(() => {
    const start = box.current?.querySelector<HTMLElement>("[aria-current=true] .chip");
    if (!start) return;
    const { clientWidth, clientHeight } = box.current!;
    box.current!.scrollTo(start.offsetLeft - clientWidth / 3, start.offsetTop - clientHeight / 2);
  }, [explanation]);
  if (runs.length === 0) return null;

  const named = new Set(
    runs.flatMap(({ taken, ends }) =>
      [...taken, ...ends].map(({ event }) => event).concat(ends.map(({ passed }) => passed)),
    ),
  );
  for (const number of subject?.events ?? []) named.add(number);
  const events = explanation.events.filter(({ number }, _, { length }) => length <= WHOLE_HISTORY || named.has(number));
  const columns = new Map(events.map(({ number }, index) => [number, index + 2]));
  const gapBefore = (index: number): string =>
    `+${formatDuration(events[index].time - events[index - 1].time).match(/^(\d+[a-z]+){1,2}/)?.[0] ?? ""}`;
  return (
    <div ref={box} class="timeline" tabIndex={0} role="region" aria-label="Runs" style={{ "--events": events.length }}>
      <div class="lane axis" aria-hidden="true">
        <span class="name">Event</span>
        {events.map(({ number, event }, index) => (
          <span title={brief(event)} class={subject?.events.includes(number) ? "asked" : undefined}>
            <strong>{number}</strong>
            {hasTimes && index > 0 && <small>{gapBefore(index)}</small>}
          </span>
        ))}
      </div>
      {runs.map((run) => (
        <Lane
          key={run.number}
          {...{ run, columns, pattern }}
          label={labels[run.number - 1]}
          isChief={run.number === chief}
        />
      ))}
    </div>
  );
}

function Lane({
  run: { taken, ends },
  label,
  columns,
  pattern,
  isChief,
}: {
  isChief: boolean;
  label: string;
  run: ExplainedRun;
  columns: Map<number, number>;
  pattern?: Draft;
}): VNode {
  const own = taken.flatMap(({ event }) => columns.get(event) ?? []);
  const marksOf = (name: "event" | "passed"): number[] =>
    [...new Set(ends.flatMap((end) => columns.get(end[name]!) ?? []))].filter((column) => !own.includes(column));
  const enders = marksOf("event");
  const passed = marksOf("passed").filter((column) => !enders.includes(column));
  return (
    <div class="run" aria-current={isChief} role="group" aria-label={`Run ${label}`}>
      <div class="lane">
        <span class="name">Run {label}</span>
        <i class="thread waiting" style={spanOver([...own, ...enders, ...passed])} />
        <i class="thread" style={spanOver(own)} />
        {taken.map(({ step, event }) => (
          <span
            class="chip"
            data-hue={hueOf(pattern, step)}
            title={`Event ${event}, as ${step}`}
            style={{ gridColumn: String(columns.get(event)) }}
          >
            {step}
          </span>
        ))}
        {passed.map((column) => (
          <span class="mark" title="The nearest to fitting" style={{ gridColumn: String(column) }}>
            <Icon name="info" />
          </span>
        ))}
        {enders.map((column) => (
          <span class="mark ender" title="It ended the run, or came too late" style={{ gridColumn: String(column) }}>
            <Icon name="error" />
          </span>
        ))}
      </div>
      {ends.map(({ reason, cause }) => (
        <p class={cause === "alerted" ? "end alerted" : "end"}>
          {cause === "alerted" && <Icon name="done" />}
          <span>
            <Prose text={withoutFlags(reason)} />
          </span>
        </p>
      ))}
    </div>
  );
}

/**
 * A run is numbered by its first event, as the funnel counts it. Where it split, the branch that alerted or else the
 * first has the plain number, and the others are 3b, 3c and so on.
 */
export function labelsOf(runs: readonly ExplainedRun[]): string[] {
  const rank = ({ ends }: ExplainedRun): number => (ends[0].cause === "alerted" ? 0 : 1);
  const ranked = runs.toSorted((a, b) => rank(a) - rank(b));
  return runs.map((run) => {
    const branch = ranked.filter(({ start }) => start === run.start).indexOf(run);
    return `${run.start}${branch === 0 ? "" : String.fromCharCode("a".charCodeAt(0) + branch)}`;
  });
}

function spanOver(columns: readonly number[]): Record<string, string> {
  const [from, to] = [Math.min(...columns), Math.max(...columns) + 1];
  return { gridColumn: `${from} / ${to}`, "--span": String(to - from) };
}
