import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { amount, brief, instant, keyInWords, ranges } from "../../../analysis/wording";
import type { Draft } from "../../../rule/model/draft";
import type { Focus } from "../../api";
import type { TrialReport } from "../../trial";
import { Segments } from "../controls/fields";
import { Panel } from "../controls/panel";
import { hueOf } from "../edit/marks";

interface AlertsProps {
  readonly report: TrialReport;
  readonly pattern: Draft | undefined;
  readonly onPick: (focus: Focus) => void;
}

const LISTS = { all: "All", gained: "Gained", lost: "Lost" };
const NONE = {
  all: "The draft raises no alert. The funnel shows where its runs stop, and the timeline below shows why.",
  gained: "The draft raises no alert that the live version does not.",
  lost: "The draft raises every alert that the live version does.",
};

export function Alerts({ report: { totals, draft, live }, pattern, onPick }: AlertsProps): VNode {
  const [list, setList] = useState<keyof typeof LISTS>("all");
  const [samples, total] =
    live && list !== "all" ? [live.changes.samples[list], live.changes[list]] : [draft.samples, totals.alerts];
  const hasOutput = samples.some(({ alert }) => "output" in alert || "error" in alert);
  return (
    <Panel
      title="Alerts"
      flush
      aside={live && <Segments label="Which alerts" options={LISTS} value={list} onChange={setList} />}
    >
      {total === 0 ? (
        <p class="nothing">{NONE[list]}</p>
      ) : (
        <div class="scroll">
          <table>
            <thead>
              <tr>
                <th>Key</th>
                <th>Time (UTC)</th>
                <th>Kind</th>
                <th>Events</th>
                <th>Lines of the file</th>
                {hasOutput && <th>Output</th>}
              </tr>
            </thead>
            <tbody>
              {samples.map(({ alert: { key, time, kind, events, output, error }, lines }) => (
                <tr>
                  <td>
                    <button
                      type="button"
                      class="link"
                      onClick={() => onPick({ key: [...key], at: totals.from === undefined ? undefined : time })}
                    >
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
      {samples.length < total && (
        <p class="footnote">
          These are the first {amount(samples.length)} of {amount(total)}.
        </p>
      )}
    </Panel>
  );
}
