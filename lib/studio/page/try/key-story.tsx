import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Explanation } from "../../../analysis/explain/explanation";
import { amount, counted, instant, keyInWords } from "../../../analysis/wording";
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
import { useAnswer } from "../use-answer";
import { withoutFlags } from "./setting-names";
import { Timeline } from "./timeline";

interface StoryProps {
  readonly report: TrialReport;
  readonly draft: DraftRule;
  readonly pattern: Pattern | undefined;
  /** None until the reader picks one. One without a key asks for the nearest miss of all keys. */
  readonly focus: Focus | undefined;
  readonly onPick: (focus: Focus) => void;
}

/** One key's events with the draft's runs on them. */
export function KeyStory({ report, draft, pattern, focus: picked, onPick }: StoryProps): VNode {
  // To search all keys takes as long as the trial, so it is done unasked only where there is no alert to show.
  const focus = picked ?? { key: report.draft.samples[0]?.alert.key.slice() };
  const { result, error, isCurrent } = useAnswer("explanation", { ...draft, ...focus });
  const top = useRef<HTMLDivElement>(null);
  useEffect(() => void (picked && top.current!.scrollIntoView({ block: "nearest" })), [picked, isCurrent]);
  const hasTimes = report.totals.from !== undefined;
  const key = focus.key ?? (isCurrent ? result?.key : undefined);
  return (
    <div ref={top}>
      <Panel
        title="One key's timeline"
        aside={
          <KeyPicker key={stringifyJson(key ?? null)} {...report.totals.busiestKeys[0]} chosen={key} onPick={onPick} />
        }
      >
        <Failure title="There is no timeline to show" error={error && withoutFlags(error.message)} />
        {!isCurrent && <Loading />}
        {isCurrent && !error && result && (
          <>
            <Verdict {...result} />
            <Timeline explanation={result} at={focus.at} {...{ pattern, hasTimes }} />
            <Events events={result.events} {...{ pattern, hasTimes }} />
          </>
        )}
      </Panel>
    </div>
  );
}

type PickerProps = Partial<TrialReport["totals"]["busiestKeys"][0]> &
  Pick<StoryProps, "onPick"> & { chosen?: readonly unknown[] };

function KeyPicker({ fields = [], keys = [], chosen = [], onPick }: PickerProps): VNode | null {
  const textOf = (value: unknown = ""): string => (typeof value === "string" ? value : stringifyJson(value));
  const [values, setValues] = useState(fields.map((_, index) => textOf(chosen[index])));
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
          onChange={(text) => setValues(values.with(index, text))}
        />
      ))}
      <button>Show</button>
      <button type="button" onClick={() => onPick({})}>
        Nearest miss
      </button>
    </form>
  );
}

function Verdict({ key, totals, runs, nearestMiss, warnings }: Explanation): VNode {
  const outcome = totals.alerts > 0 ? `raised ${counted(totals.alerts, "alert")}` : "raised no alert";
  const whose = key.length > 0 ? `Key ${keyInWords(key)}` : "The file";
  const subject =
    nearestMiss?.run === undefined
      ? `No run started. Event ${nearestMiss?.event} came closest: it`
      : `The nearest miss is run ${nearestMiss.run}: it`;
  return (
    <Notice
      tone={totals.alerts > 0 ? "done" : "info"}
      title={`${whose} ${outcome}, in ${counted(totals.events, "event")} and ${counted(totals.runs, "run")}`}
    >
      {nearestMiss && (
        <p>
          {subject} <Prose text={nearestMiss.reason} />.
        </p>
      )}
      {runs.length < totals.runs && <p class="muted">{amount(runs.length)} of the runs are drawn.</p>}
      {warnings.map((warning) => (
        <p class="muted">
          <Prose text={withoutFlags(warning)} />
        </p>
      ))}
    </Notice>
  );
}

function Events({
  events,
  pattern,
  hasTimes,
}: Pick<Explanation, "events"> & { pattern?: Pattern; hasTimes: boolean }): VNode {
  return (
    <div class="scroll framed" tabIndex={0} role="region" aria-label="The key's events">
      <table>
        <thead>
          <tr>
            <th class="number">Event</th>
            <th class="number">Line</th>
            {hasTimes && <th>Time (UTC)</th>}
            <th>Taken as</th>
            <th>Content</th>
          </tr>
        </thead>
        <tbody>
          {events.map(({ number, line, time, steps, event, reason }) => (
            <tr key={number}>
              <td class="number">{number}</td>
              <td class="number muted">{amount(line)}</td>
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
              <td>
                <Content event={event} />
                {reason && (
                  <p class="muted">
                    It <Prose text={reason} />.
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
function Content({ event }: { event: Event }): VNode {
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
