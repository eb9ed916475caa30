import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { amount, brief, counted, instant, keyInWords } from "../../../analysis/wording";
import { formatDuration } from "../../../core/duration";
import type { LiveAlert, LiveReport, LiveRule } from "../../live";
import { Empty, Failure, Loading, Notice } from "../controls/notice";
import { Panel } from "../controls/panel";
import { labelOf, linkTo } from "../route";
import { RefusalNote, StatusBadges } from "../rules/badges";
import { useSession } from "../session";
import { useAnswer } from "../use-answer";
import { KeyState } from "./key-state";

const MOST_RULES = 200;
/** A deployment notes several times a minute that it has read the table. */
const STALE_RULES = 180_000;

/** What the deployment is doing now. */
export function Live(): VNode {
  const { deployment } = useSession();
  const { result: report, error } = useAnswer("live", deployment ? {} : undefined, { poll: true });
  const [key, setKey] = useState<{ values: string[] }>();
  if (!deployment)
    return (
      <Empty title="This studio knows no deployment">
        <p>
          It was started with only a database. Start it with <code>--stack NAME</code>, or in the folder of{" "}
          <code>lambda-cep dev</code>, to see alerts as they come.
        </p>
      </Empty>
    );
  const pick = (values: readonly unknown[]): void =>
    setKey({ values: values.map((value) => (typeof value === "string" ? value : brief(value))) });
  return (
    <div class="stack">
      <div class="heading">
        <h1>Live</h1>
        <span class="muted">{deployment}</span>
      </div>
      <Failure title={report ? "What this page shows is out of date" : "The deployment cannot be read"} error={error} />
      {!report && !error && <Loading />}
      {report && (
        <>
          <Warnings {...report} />
          <Figures {...report} />
          <Rules rules={report.rules} />
          <Alerts alerts={report.alerts} onPick={pick} />
          <KeyState asked={key} onAsk={setKey} />
        </>
      )}
    </div>
  );
}

function Warnings({ now, stopped, polledAt, unsent, notices, isCatchingUp }: LiveReport): VNode | null {
  const lines = [
    stopped && `Nothing is being matched: ${stopped}.`,
    !stopped &&
      polledAt !== undefined &&
      now - polledAt > STALE_RULES &&
      `The deployment last read the rule table ${spanOf(now - polledAt)} ago, so later changes have not reached it.`,
    unsent > 0 && `${counted(unsent, "message")} still ${unsent === 1 ? "waits" : "wait"} to be delivered.`,
    notices.count > 0 &&
      `${counted(notices.count, "event or run was", "events or runs were")} late, rejected or dropped. The last: ${notices.lastReason}`,
    isCatchingUp && "The latest alerts are still being read, so the counts are too low.",
  ].filter(Boolean);
  if (lines.length === 0) return null;
  return (
    <Notice tone="warning">
      {lines.map((line) => (
        <p>{line}</p>
      ))}
    </Notice>
  );
}

function Figures({ rules, lag, behind, watermark }: LiveReport): VNode {
  const figures = [
    ["Alerts", amount(sum(rules.flatMap(({ perMinute }) => perMinute))), "in the last 15 minutes, without shadows"],
    [
      "Lag",
      lag === undefined ? "–" : spanOf(lag),
      lag === undefined ? "not known yet" : "every record older than this is matched",
    ],
    ["Records to read", behind === undefined ? "–" : amount(behind), "up to the last known end of each partition"],
    [
      "Event time",
      watermark === undefined ? "–" : instant(toSecond(watermark)).slice(11),
      watermark === undefined
        ? "none yet, so timers wait"
        : `UTC on ${instant(watermark).slice(0, 10)}; timers fire up to it`,
    ],
  ];
  return (
    <dl class="figures" aria-label="Totals">
      {figures.map(([name, value, note]) => (
        <div key={name} class="panel">
          <dt>{name}</dt>
          <dd class="value" aria-label={name}>
            {value}
          </dd>
          <dd class="muted">{note}</dd>
        </div>
      ))}
    </dl>
  );
}

function Rules({ rules }: { rules: readonly LiveRule[] }): VNode {
  // Of many rules, those that alert or are refused must not be the ones left out.
  const weight = ({ perMinute, refused }: LiveRule): number => Number(refused.length > 0 || sum(perMinute) > 0);
  const shown =
    rules.length > MOST_RULES ? rules.toSorted((a, b) => weight(b) - weight(a)).slice(0, MOST_RULES) : rules;
  return (
    <Panel title="Rules as deployed" flush>
      {rules.length === 0 ? (
        <p class="nothing">The deployment has no rules.</p>
      ) : (
        <div class="scroll">
          <table class="live-rules stacked">
            <thead>
              <tr>
                <th>Rule</th>
                <th>Status</th>
                <th>Last 15 minutes</th>
                <th class="number">Alerts a minute</th>
              </tr>
            </thead>
            <tbody>
              {shown.map((rule) => (
                <tr key={labelOf(rule)}>
                  <td>
                    <a href={linkTo("history", rule)}>{labelOf(rule)}</a>
                    <RefusalNote rule={rule} />
                  </td>
                  <td>
                    <StatusBadges rule={rule} />
                  </td>
                  <td>
                    <Rate {...rule} />
                  </td>
                  <td class="number">
                    {(sum(rule.perMinute) / rule.perMinute.length).toLocaleString("en-US", {
                      maximumFractionDigits: 2,
                    })}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      {shown.length < rules.length && (
        <p class="footnote">{counted(rules.length - shown.length, "other rule")} are not shown.</p>
      )}
    </Panel>
  );
}

function Rate({ perMinute, shadowAlerts }: LiveRule): VNode {
  const most = Math.max(1, ...perMinute);
  return (
    <span class="rate">
      <span class="spark" aria-hidden="true">
        {perMinute.map((count) => (
          <i title={counted(count, "alert")} style={{ height: `${(100 * count) / most}%` }} />
        ))}
      </span>
      {counted(sum(perMinute), "alert")}
      {shadowAlerts > 0 && <span class="muted">and {amount(shadowAlerts)} as a shadow</span>}
    </span>
  );
}

function Alerts({
  alerts: latest,
  onPick,
}: {
  alerts: readonly LiveAlert[];
  onPick(key: readonly unknown[]): void;
}): VNode {
  const [paused, pause] = useState<readonly LiveAlert[]>();
  const alerts = paused ?? latest;
  return (
    <Panel
      title="Latest alerts"
      flush
      aside={
        <button type="button" onClick={() => pause(paused ? undefined : latest)}>
          {paused ? "Resume" : "Pause"}
        </button>
      }
    >
      {alerts.length === 0 ? (
        <p class="nothing">There has been no alert in the last 15 minutes. New ones appear here.</p>
      ) : (
        <div class="scroll">
          <table class="stacked">
            <thead>
              <tr>
                <th>Raised (UTC)</th>
                <th>Rule</th>
                <th>Key</th>
                <th>Alert</th>
              </tr>
            </thead>
            <tbody>
              {alerts.map(
                ({ id, committedAt, ruleId, tenant, ruleVersion, key, kind, shadow, severity, message, steps }) => (
                  <tr key={id}>
                    <td class="time">{instant(toSecond(committedAt))}</td>
                    <td class="time">
                      {labelOf({ id: ruleId, tenant })} <span class="muted">v{ruleVersion}</span>
                    </td>
                    <td>
                      <button type="button" class="link" onClick={() => onPick(key)}>
                        {keyInWords(key)}
                      </button>
                    </td>
                    <td class="alert-words">
                      {shadow && <span class="badge shadow">shadow</span>}{" "}
                      {kind === "timeout" && <span class="badge">timeout</span>}{" "}
                      {severity && (
                        <span class="badge" data-severity={severity}>
                          {severity}
                        </span>
                      )}{" "}
                      {message ??
                        Object.entries(steps)
                          .map(([step, count]) => (count > 1 ? `${step} ×${count}` : step))
                          .join(", ")}
                    </td>
                  </tr>
                ),
              )}
            </tbody>
          </table>
        </div>
      )}
    </Panel>
  );
}

function spanOf(milliseconds: number): string {
  return milliseconds < 1_000 ? "under 1s" : formatDuration(toSecond(milliseconds));
}

function toSecond(time: number): number {
  return Math.floor(time / 1_000) * 1_000;
}

function sum(counts: readonly number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}
