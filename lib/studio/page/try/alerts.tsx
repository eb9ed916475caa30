import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { amount, brief, instant, keyInWords, ranges } from "../../../analysis/wording";
import type { Draft } from "../../../rule/model/draft";
import type { Sample } from "../../../analysis/backtest/rule-tally";
import type { AlertList } from "../../alert-pages";
import type { Focus } from "../../api";
import type { TrialReport } from "../../trial";
import { call } from "../call";
import { Segments } from "../controls/fields";
import { Failure } from "../controls/notice";
import { Pager } from "../controls/pager";
import { Panel } from "../controls/panel";
import { hueOf } from "../edit/marks";
import { useSession } from "../session";
import { useAction } from "../use-action";
import { useAnswer } from "../use-answer";

interface AlertsProps {
  readonly report: TrialReport;
  readonly pattern: Draft | undefined;
  readonly ruleId: string;
  readonly onPick: (focus: Focus) => void;
}

const LISTS = { all: "All", gained: "Gained", lost: "Lost" };
const NONE = {
  all: "The draft raises no alert. The funnel shows where its runs stop, and the timeline below shows why.",
  gained: "The draft raises no alert that the live version does not.",
  lost: "The draft raises every alert that the live version does.",
};

export function Alerts({ report, pattern, ruleId, onPick }: AlertsProps): VNode {
  const { id: trial, pageSize, listed, totals, draft, live } = report;
  const { isNumbered } = useSession().sample;
  const [{ list, page }, show] = useState<{ list: AlertList; page: number }>({ list: "all", page: 0 });
  const [first, total] =
    live && list !== "all" ? [live.changes.samples[list], live.changes[list]] : [draft.samples, totals.alerts];
  const later = useAnswer("alerts", page > 0 ? { trial, list, page } : undefined);
  const samples = page === 0 ? first : later.isCurrent && !later.error ? later.result! : [];
  const exporting = useAction();
  const exportAll = async (): Promise<void> =>
    download(`${ruleId}-${list}-alerts.csv`, await call("alertsCsv", { trial, list }));
  const hasOutput = samples.some(({ alert }) => "output" in alert || "error" in alert);
  const hasMessage = samples.some(({ alert }) => alert.message ?? alert.severity);
  const end = Math.min(listed[list], (page + 1) * pageSize);
  return (
    <Panel
      title="Alerts"
      flush
      aside={
        <div class="row">
          {live && (
            <Segments label="Which alerts" options={LISTS} value={list} onChange={(list) => show({ list, page: 0 })} />
          )}
          {total > 0 && (
            <button type="button" onClick={() => exporting.run(exportAll)}>
              Export CSV
            </button>
          )}
        </div>
      }
    >
      <Failure title="The alerts cannot be fetched" error={later.error ?? exporting.error} />
      {total === 0 ? (
        <p class="nothing">{NONE[list]}</p>
      ) : (
        <div key={`${list} ${page}`} class="scroll">
          <table>
            <thead>
              <tr>
                <th>Key</th>
                <th>Time (UTC)</th>
                <th>Kind</th>
                <th>Events</th>
                <th>{isNumbered ? "Places among all events" : "Lines of the file"}</th>
                {hasMessage && <th>Message</th>}
                {hasOutput && <th>Output</th>}
              </tr>
            </thead>
            <tbody>
              {samples.map(({ alert, alert: { key, time, kind, events, output, error, severity, message }, lines }) => (
                // A click anywhere in the row picks the alert. The button is for the keyboard, and its click rises to here.
                <tr class="pickable" onClick={() => onPick(focusOn({ alert, lines }))}>
                  <td>
                    <button type="button" class="link">
                      {keyInWords(key)}
                    </button>
                  </td>
                  <td class="time">{totals.from === undefined ? "–" : instant(time)}</td>
                  <td>{kind}</td>
                  <td>
                    <span class="badges">
                      {Object.entries(events).map(([step, { length }]) => (
                        <span class="chip" data-hue={hueOf(pattern, step)}>
                          {step}
                          {length > 1 && ` ×${length}`}
                        </span>
                      ))}
                    </span>
                  </td>
                  <td class="muted clipped">{ranges(lines.toSorted((a, b) => a - b))}</td>
                  {hasMessage && (
                    <td class="message">
                      {severity && (
                        <span class="badge" data-severity={severity}>
                          {severity}
                        </span>
                      )}{" "}
                      {message}
                    </td>
                  )}
                  {hasOutput && (
                    <td>
                      <code>{error ?? brief(output)}</code>
                    </td>
                  )}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      <Pager
        onPrevious={page > 0 ? () => show({ list, page: page - 1 }) : undefined}
        onNext={end < listed[list] ? () => show({ list, page: page + 1 }) : undefined}
      >
        {amount(page * pageSize + 1)} to {amount(end)} of {amount(total)}
        {listed[list] < total && `. Only the first ${amount(listed[list])} can be paged through and exported.`}
      </Pager>
    </Panel>
  );
}

/** An alert is known by its events. Its time counts only where it holds nothing but the alerts of other rules. */
export function focusOn({ alert: { key, time, kind }, lines }: Sample): Focus {
  return { key: [...key], kind, lines: [...lines], at: lines.length === 0 ? time : undefined };
}

function download(name: string, csv: string): void {
  // The mark tells a spreadsheet that the file is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", csv], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
