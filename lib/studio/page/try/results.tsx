import type { VNode } from "preact";
import { amount, counted } from "../../../analysis/wording";
import type { Draft as Pattern } from "../../../rule/model/draft";
import type { Fault } from "../../../rule/model/fault";
import type { DraftRule } from "../../api";
import type { Survey } from "../../sample-file";
import type { TrialReport } from "../../trial";
import { Failure, Notice } from "../controls/notice";
import { Panel } from "../controls/panel";
import { Prose } from "../controls/prose";
import { labelOf } from "../route";
import { useSession } from "../session";
import { Alerts } from "./alerts";
import { AlertsOverTime, Funnel } from "./charts";
import { Curve } from "./curve";
import { KeyStory } from "./key-story";
import { withoutFlags } from "./setting-names";
import { useFocus } from "./use-focus";

interface ResultsProps {
  readonly report: TrialReport;
  readonly draft: DraftRule;
  readonly pattern: Pattern | undefined;
  readonly faults: readonly Fault[];
}

const NOTICES = { late: "late event", rejected: "rejected event", overflow: "dropped run" };

export function Results({ report, draft, pattern, faults }: ResultsProps): VNode {
  const { totals, draft: result, live } = report;
  const { sample } = useSession();
  const picking = useFocus(labelOf(draft), totals.busiestKeys[0]?.fields ?? []);
  const doubts = [...doubtsOf(report, sample), ...faults.map(({ message }) => message)];
  if (totals.events === 0) {
    return (
      <Failure
        title="No event can be read with these settings"
        error={withoutFlags(totals.notices[0]?.firstReason ?? "")}
      />
    );
  }
  return (
    <>
      {doubts.length > 0 && (
        <Notice tone="warning">
          {doubts.map((doubt) => (
            <p>
              <Prose text={withoutFlags(doubt)} />
            </p>
          ))}
        </Notice>
      )}
      <dl class="figures" aria-label="Totals">
        <Figure
          name="Alerts"
          value={totals.alerts}
          note={[
            `from ${counted(totals.events, "event")}`,
            result.timeouts > 0 && counted(result.timeouts, "timeout"),
            result.heldBack > 0 && `${amount(result.heldBack)} more held back by the warm-up`,
            result.suppressed > 0 && `${amount(result.suppressed)} more suppressed`,
          ]
            .filter(Boolean)
            .join(" · ")}
        />
        {live ? (
          <>
            <Figure
              name="Gained"
              tone="done"
              sign="+"
              value={live.changes.gained}
              note={overlapOf(live.changes.overlapping.gained) ?? "only the draft raises these"}
            />
            <Figure
              name="Lost"
              tone="error"
              sign="−"
              value={live.changes.lost}
              note={
                overlapOf(live.changes.overlapping.lost) ?? `only live version ${live.result.ruleVersion} raises these`
              }
            />
            <Figure name="Kept" value={live.changes.kept} note="both raise these" />
          </>
        ) : (
          <>
            <Figure name="Runs started" value={result.funnel[0].runs} note="one for each first event" />
            <Figure name="Live version" note="there is none to compare with" />
          </>
        )}
      </dl>
      <div class="pair">
        <Panel title="Funnel">
          <Funnel stages={result.funnel} pattern={pattern} />
        </Panel>
        <AlertsOverTime {...report} />
      </div>
      <Alerts {...{ report, pattern }} ruleId={draft.id} onPick={picking.pick} />
      {totals.events > totals.unkeyed && <KeyStory {...{ report, draft, pattern, picking }} />}
      {report.numbers.length > 0 && <Curve draft={draft} numbers={report.numbers} />}
    </>
  );
}

function Figure({
  name,
  value,
  sign,
  tone,
  note,
}: {
  name: string;
  value?: number;
  sign?: string;
  tone?: string;
  note: string;
}): VNode {
  return (
    <div class="panel">
      <dt>{name}</dt>
      <dd class="value" data-tone={value ? tone : undefined} aria-label={name}>
        {value === undefined ? "–" : `${(value && sign) || ""}${amount(value)}`}
      </dd>
      <dd class="muted">{note}</dd>
    </div>
  );
}

function overlapOf(count: number): string | undefined {
  return count > 0 ? `${amount(count)} overlap the other version's alerts` : undefined;
}

/** What makes the figures mean less than they seem to. */
function doubtsOf({ totals, draft, warnings, beside }: TrialReport, { sources }: Survey): string[] {
  const failures = draft.conditionFailures;
  const missing = sources.filter(({ file }) => !file).map(({ name }) => name);
  return [
    sources.some(({ file }) => file) &&
      missing.length > 0 &&
      `There is no file for ${missing.join(" or ")}, so the trial has no events from there.`,
    beside?.length === 0 && "The draft reads the alerts of other rules, and no other rule is live.",
    totals.busiestKeys[0]?.fields.length === 0 && "No key fields are set, so all events count as one sequence.",
    totals.from === undefined &&
      "No time field is set, so all events count as happening now, and no time limit applies as it would.",
    totals.unkeyed > 0 && `${counted(totals.unkeyed, "event")} lacked the key fields.`,
    ...totals.notices.map(
      ({ kind, count, firstReason }) => `${counted(count, NOTICES[kind])}. The first: ${firstReason}`,
    ),
    failures && `A condition failed ${counted(failures.count, "time")}, and did not fit: ${failures.firstError}`,
    ...warnings,
  ].filter((doubt) => typeof doubt === "string");
}
