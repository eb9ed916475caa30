import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Explanation } from "../../../analysis/explain/explanation";
import { amount, brief, counted, instant, keyInWords, ranges } from "../../../analysis/wording";
import type { Event } from "../../../core/event";
import { stringifyJson } from "../../../core/json";
import type { Draft as Pattern } from "../../../rule/model/draft";
import type { DraftRule, Focus } from "../../api";
import type { TrialReport } from "../../trial";
import { TextField } from "../controls/fields";
import { Failure, Loading, Notice } from "../controls/notice";
import { Panel } from "../controls/panel";
import { Prose } from "../controls/prose";
import { hueOf } from "../edit/marks";
import { useSession } from "../session";
import { useAnswer } from "../use-answer";
import { focusOn } from "./alerts";
import { AggregateChart } from "./charts";
import { withoutFlags } from "./setting-names";
import { labelsOf, Timeline } from "./timeline";
import type { Picking } from "./use-focus";

interface StoryProps {
  readonly report: TrialReport;
  readonly draft: DraftRule;
  readonly pattern: Pattern | undefined;
  readonly picking: Picking;
}

/** One key's events with the draft's runs on them. */
export function KeyStory({ report, draft, pattern, picking }: StoryProps): VNode {
  // To search all keys takes as long as the trial, so it is done unasked only where there is no alert to show.
  const [firstAlert] = report.draft.samples;
  const focus = picking.focus ?? (firstAlert ? focusOn(firstAlert) : {});
  const { result, error, isCurrent } = useAnswer("explanation", { ...draft, ...focus });
  const top = useRef<HTMLDivElement>(null);
  const { justPicked } = picking;
  useEffect(() => void (justPicked && top.current!.scrollIntoView({ block: "nearest" })), [justPicked, isCurrent]);
  const hasTimes = report.totals.from !== undefined;
  const shown = isCurrent && !error ? result : undefined;
  return (
    <div ref={top}>
      <Panel
        title="One key's timeline"
        aside={<KeyPicker {...report.totals.busiestKeys[0]} chosen={shown?.key} onPick={picking.pick} />}
      >
        <Failure title="There is no timeline to show" error={error && withoutFlags(error.message)} />
        {!isCurrent && <Loading />}
        {shown && (
          <>
            <Verdict {...shown} isSearch={focus.key === undefined} />
            {hasTimes &&
              shown.series?.map((series) => (
                <AggregateChart key={series.name} {...{ series }} numbers={report.numbers} />
              ))}
            <Timeline explanation={shown} at={focus.at} {...{ pattern, hasTimes }} />
            <Events explanation={shown} {...{ pattern, hasTimes }} />
          </>
        )}
      </Panel>
    </div>
  );
}

type PickerProps = Partial<TrialReport["totals"]["busiestKeys"][0]> & {
  chosen?: readonly unknown[];
  onPick(focus: Focus): void;
};

/** It stays on the page during a look-up, and so keeps the focus. */
function KeyPicker({ fields = [], keys = [], chosen, onPick }: PickerProps): VNode | null {
  const textOf = (value: unknown = ""): string => (typeof value === "string" ? value : stringifyJson(value));
  const [values, setValues] = useState(fields.map(() => ""));
  useLayoutEffect(() => chosen && setValues(chosen.map((value) => textOf(value))), [chosen]);
  if (fields.length === 0) return null;
  return (
    <form
      class="row picker"
      onSubmit={(event) => {
        event.preventDefault();
        onPick({ key: values });
      }}
    >
      {fields.map((field, index) => (
        <TextField
          key={field}
          label={field}
          kind="code"
          value={values[index]}
          suggestions={[...new Set(keys.map(({ key }) => textOf(key[index])))]}
          onChange={(text) => setValues((earlier) => earlier.with(index, text))}
        />
      ))}
      <button>Show</button>
      <button type="button" onClick={() => onPick({})}>
        Nearest miss
      </button>
    </form>
  );
}

function Verdict(explanation: Explanation & { isSearch: boolean }): VNode {
  const { key, totals, runs, runsStarted, subject, nearestMiss, warnings, isSearch } = explanation;
  const outcome = totals.alerts > 0 ? `raised ${counted(totals.alerts, "alert")}` : "raised no alert";
  const whose = key.length > 0 ? `Key ${keyInWords(key)}` : "The file";
  const labels = labelsOf(runs);
  const drawn = new Set(runs.map(({ start }) => start)).size;
  return (
    <Notice
      tone={(subject ? runs[subject.run! - 1]?.ends[0].cause === "alerted" : totals.alerts > 0) ? "done" : "info"}
      title={`${whose} ${outcome}, in ${counted(totals.events, "event")} and ${counted(runsStarted, "run")}`}
    >
      {isSearch && key.length > 0 && totals.alerts > 0 && <p>No key came near to a match without making one.</p>}
      {subject ? (
        <p>
          The alert has {subject.events.length === 1 ? "event" : "events"}{" "}
          {ranges(subject.events.toSorted((a, b) => a - b))}.{" "}
          {subject.run === undefined
            ? `In the draft, event ${subject.event} started no run: it`
            : `In the draft, that is run ${labels[subject.run - 1]}: it`}{" "}
          <Prose text={withoutFlags(subject.reason)} />.
        </p>
      ) : (
        nearestMiss && (
          <p>
            {nearestMiss.run === undefined
              ? `No run started. Event ${nearestMiss.event} came closest: it`
              : `The nearest miss is run ${labels[nearestMiss.run - 1]}: it`}{" "}
            <Prose text={withoutFlags(nearestMiss.reason)} />.
          </p>
        )
      )}
      {runs.length < totals.runs && (
        <p class="muted">
          {drawn < runsStarted
            ? `The timeline shows ${amount(drawn)} of the ${amount(runsStarted)} runs.`
            : "The timeline leaves out some branches."}
        </p>
      )}
      {warnings.map((warning) => (
        <p class="muted">
          <Prose text={withoutFlags(warning)} />
        </p>
      ))}
    </Notice>
  );
}

function Events({
  explanation: { events, subject },
  pattern,
  hasTimes,
}: {
  explanation: Explanation;
  pattern?: Pattern;
  hasTimes: boolean;
}): VNode {
  const box = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const row = box.current!.querySelector<HTMLElement>("[aria-current=true]");
    if (row) box.current!.scrollTop = row.offsetTop - box.current!.clientHeight / 3;
  }, [events]);
  const { isNumbered } = useSession().sample;
  const aggregates = Object.keys(events[0]?.aggregates ?? {});
  return (
    <div ref={box} class="scroll framed" tabIndex={0} role="region" aria-label="The key's events">
      <table>
        <thead>
          <tr>
            <th class="number">Event</th>
            <th class="number">{isNumbered ? "Place" : "Line"}</th>
            {hasTimes && <th>Time (UTC)</th>}
            <th>Taken as</th>
            {aggregates.map((name) => (
              <th class="number">{name}</th>
            ))}
            <th>Content</th>
          </tr>
        </thead>
        <tbody>
          {events.map(({ number, line, time, steps, event, reason, aggregates: values = {}, isAlert }) => (
            <tr key={number} aria-current={subject?.events.includes(number)}>
              <td class="number">{number}</td>
              <td class="number muted">{isAlert ? "–" : amount(line)}</td>
              {hasTimes && <td class="time">{instant(time)}</td>}
              <td>
                <span class="badges">
                  {steps.map((step) => (
                    <span class="chip" data-hue={hueOf(pattern, step)}>
                      {step}
                    </span>
                  ))}
                </span>
              </td>
              {aggregates.map((name) => (
                <td class="number">{values[name] === null ? "unknown" : brief(values[name])}</td>
              ))}
              <td>
                <Content event={event} />
                {reason && (
                  <p class="muted">
                    It <Prose text={withoutFlags(reason)} />.
                  </p>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Field by field, so that a line breaks between two and not within a number. */
export function Content({ event }: { event: Event }): VNode {
  return (
    <code class="content">
      {Object.entries(event).map(([name, value]) => (
        <span>
          <span class="muted">{name}</span> {stringifyJson(value)}
        </span>
      ))}
    </code>
  );
}
