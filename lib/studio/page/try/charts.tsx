import type { VNode } from "preact";
import type { FunnelStage } from "../../../analysis/backtest/funnel";
import type { AggregateSeries } from "../../../analysis/explain/explanation";
import { amount, counted, instant } from "../../../analysis/wording";
import type { Draft } from "../../../rule/model/draft";
import { durationInWords } from "../../../core/duration";
import type { RuleNumber } from "../../rule-numbers";
import type { TrialReport } from "../../trial";
import { Panel } from "../controls/panel";
import { hueOf } from "../edit/marks";
import { LineChart, numberInWords } from "./line-chart";

const percent = (part: number, whole: number): string => `${(100 * part) / (whole || 1)}%`;

export function Funnel({ stages, pattern }: { stages: readonly FunnelStage[]; pattern: Draft | undefined }): VNode {
  return (
    <table class="funnel">
      <tbody>
        {stages.map(({ step, label, runs }) => (
          <tr data-hue={step === undefined ? "none" : hueOf(pattern, step)}>
            <th scope="row">{label}</th>
            <td class="track">{runs > 0 && <span style={{ width: percent(runs, stages[0].runs) }} />}</td>
            <td class="number">{amount(runs)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function AlertsOverTime({ totals: { axis, from }, draft, live }: TrialReport): VNode {
  const [counts, earlier] = [draft.alertsOverTime, live?.result.alertsOverTime];
  const most = Math.max(0, ...counts, ...(earlier ?? []));
  const timeOf = (index: number): string => instant(axis.start + index * axis.step);
  const legend = live && (
    <span class="legend">
      <i class="draft" /> Draft <i class="live" /> Live v{live.result.ruleVersion}
    </span>
  );
  return (
    <Panel title="Alerts over time" aside={legend}>
      {from === undefined || most === 0 ? (
        <p class="nothing">{from === undefined ? "This needs a time field." : "There are no alerts to show."}</p>
      ) : (
        <figure class="chart">
          <span class="muted">
            Up to {counted(most, "alert")} in {durationInWords(axis.step)}
          </span>
          <div
            class="bars"
            role="img"
            aria-label={`Most alerts of the draft came at ${timeOf(counts.indexOf(Math.max(...counts)))} UTC`}
          >
            {counts.map((count, index) => (
              <div
                title={`${timeOf(index)}: ${counted(count, "alert")}${earlier ? `, live ${amount(earlier[index])}` : ""}`}
              >
                {count > 0 && <i class="draft" style={{ height: percent(count, most) }} />}
                {earlier && earlier[index] > 0 && <i class="live" style={{ bottom: percent(earlier[index], most) }} />}
              </div>
            ))}
          </div>
          <figcaption class="muted">
            <span>{timeOf(0)}</span>
            <span>{timeOf(axis.length)} UTC</span>
          </figcaption>
        </figure>
      )}
    </Panel>
  );
}

/** An aggregate's value at each of a key's events, with a line for each number that the rule compares it with. */
export function AggregateChart({
  series: { name, points },
  numbers,
}: {
  series: AggregateSeries;
  numbers: readonly RuleNumber[];
}): VNode {
  const thresholds = [
    ...new Set(numbers.filter(({ comparedWith }) => comparedWith === name).map(({ value }) => value)),
  ];
  const peak = points.reduce((highest, point) => (point.value > highest.value ? point : highest));
  const summary = `${name} is highest, ${numberInWords(peak.value)}, at ${instant(peak.time)} UTC`;
  return (
    <section class="aggregate" aria-label={`${name} over time`}>
      <header class="row">
        <h3>{summary}</h3>
        {thresholds.length > 0 && (
          <span class="legend push">
            <i class="level" /> Threshold {thresholds.map(numberInWords).join(" and ")}
          </span>
        )}
      </header>
      <LineChart
        label={[summary, ...thresholds.map((value) => `The threshold is ${numberInWords(value)}`)].join(". ")}
        points={points.map((point) => ({
          x: point.time,
          y: point.value,
          title: `${instant(point.time)}: ${numberInWords(point.value)}`,
          isMarked: point === peak,
        }))}
        levels={thresholds}
        ends={[instant(points[0].time), `${instant(points.at(-1)!.time)} UTC`]}
      />
    </section>
  );
}
