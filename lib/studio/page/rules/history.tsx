import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { instant } from "../../../analysis/wording";
import type { Change } from "../../publishing";
import type { RuleHistory, RuleSummary, Version } from "../../table-view";
import { Difference } from "../code/difference";
import { Dialog } from "../controls/dialog";
import { Checkbox, OptionalField, Select } from "../controls/fields";
import { Empty, Failure, Notice } from "../controls/notice";
import { Panel } from "../controls/panel";
import { labelOf } from "../route";
import { type Answer, useAnswer } from "../use-answer";
import { signatureOf, StatusBadges, withoutPaths } from "./badges";
import { Consequences, InsertionState, type News, nextVersion, useInsertion } from "./insertion";

interface HistoryProps {
  readonly history: Answer<RuleHistory>;
  readonly onInserted: (news: News) => void;
}

/** A rollback to a version or, without one, switching off. The rule is as it was when that was asked for. */
interface Intent {
  readonly rule: RuleSummary;
  readonly to?: Version;
}

export function History({ history, onInserted }: HistoryProps): VNode {
  const { summary: rule, versions = [] } = history.result ?? {};
  // Counted from the oldest row, so that the choice outlasts a new version.
  const [chosen, choose] = useState<{ shown: number; against?: number }>();
  const [intent, setIntent] = useState<Intent>();
  if (!rule)
    return (
      <Empty title="No versions yet">
        <p>Each time you publish, the rule table gets a version, and keeps the earlier ones.</p>
      </Empty>
    );

  const rows = versions.toReversed();
  const shownAt = Math.min(chosen?.shown ?? Infinity, rows.length - 1);
  const againstAt = chosen?.against ?? shownAt - 1;
  const [shown, against] = [rows[shownAt], rows[againstAt] as Version | undefined];
  const others = rows.flatMap((row, index) => (index === shownAt ? [] : [[String(index), `Against ${nameOf(row)}`]]));
  const mayRestore =
    Number.isInteger(shown.version) && shown.version !== rule.latest && shown.errors.length === 0 && shown.enabled;
  // Two rows with one version are each valid by themselves, so only the rule's status has their fault.
  const faults =
    shown.errors.length > 0
      ? shown.errors
      : rule.status.filter((line) => line.startsWith(`${nameOf(shown)} is refused`));
  const running = shown.version === rule.live && rule.held.includes(rule.live) ? history.result?.live : undefined;
  const mayAlert =
    !rule.isOff || rule.shadow !== undefined || rule.scheduled.length > 0 || Boolean(rule.mayRun?.length);
  const done = async (news: News): Promise<void> => {
    await history.refresh();
    setIntent(undefined);
    choose(undefined);
    onInserted(news);
  };
  return (
    <div class="history">
      <Panel
        title="Versions"
        flush
        aside={
          mayAlert && (
            <button type="button" onClick={() => setIntent({ rule })}>
              Switch off…
            </button>
          )
        }
      >
        {versions.map((version, index) => (
          <button
            key={index}
            type="button"
            class="version"
            aria-pressed={version === shown}
            onClick={() => choose({ shown: rows.length - 1 - index })}
          >
            <span class="row">
              <strong>{titleOf(version)}</strong> <Role {...{ version, rule }} />
            </span>
            <span class="muted">{version.description}</span>
            {signatureOf(version) && <span class="muted">{signatureOf(version)}</span>}
            {version.comment && <q>{version.comment}</q>}
            {version.effectiveAt !== undefined && <span class="muted">From {instant(version.effectiveAt)} UTC</span>}
          </button>
        ))}
      </Panel>
      <Panel
        title={titleOf(shown)}
        aside={
          <div class="row">
            {others.length > 0 && (
              <Select
                label="Compare"
                bare
                options={{ ...Object.fromEntries(others), "-1": "By itself" }}
                value={String(againstAt)}
                onChange={(index) => choose({ shown: shownAt, against: Number(index) })}
              />
            )}
            {mayRestore && (
              <button type="button" onClick={() => setIntent({ rule, to: shown })}>
                Roll back to this…
              </button>
            )}
          </div>
        }
      >
        {faults.length > 0 && <Failure title="This version is refused" error={withoutPaths(faults.join("\n"))} />}
        {running && (
          <Difference
            caption={`From version ${running.version} as it runs to what its row says`}
            before={running}
            after={shown}
          />
        )}
        <Difference
          caption={against ? `From ${nameOf(against)} to ${nameOf(shown)}` : titleOf(shown)}
          before={against}
          after={shown}
        />
      </Panel>
      {intent && <Confirmation {...intent} history={history} onDone={done} onClose={() => setIntent(undefined)} />}
    </div>
  );
}

interface ConfirmationProps extends Intent {
  readonly history: Answer<RuleHistory>;
  onDone(news: News): Promise<void>;
  onClose(): void;
}

function Confirmation({ rule: asked, to: copied, history, onDone, onClose }: ConfirmationProps): VNode {
  const { summary: rule = asked, live, versions = [] } = history.result ?? {};
  const to = copied && (versions.find(({ version }) => version === copied.version) ?? copied);
  const [seen, setSeen] = useState(asked);
  const [comment, setComment] = useState<string>();
  const name = { id: rule.id, tenant: rule.tenant };
  const change: Change = to ? { action: "rollback", to: to.version! } : { action: "disable" };
  const preview = useAnswer("preview", { ...name, change }, { basis: rule.stamp });
  const insertion = useInsertion({
    onClose,
    onConflict: history.refresh,
    onDone: ({ version, inserted }) => {
      const effect = to ? `is a copy of version ${to.version}` : "switches the rule off";
      return onDone({
        version,
        words: inserted
          ? `Version ${version} ${effect}.`
          : `Version ${version} says the same, so nothing was inserted.`,
      });
    },
  });
  const hasChanged = rule.stamp !== asked.stamp && !insertion.isBusy;
  const isReady = preview.isCurrent && !preview.error && preview.result?.inserted && seen.stamp === rule.stamp;
  const title = to ? `Roll back to ${nameOf(to)}` : `Switch off ${labelOf(rule)}`;
  return (
    <Dialog
      title={`${title}?`}
      action={to ? "Roll back" : "Switch off"}
      disabled={!isReady || insertion.isBusy}
      onConfirm={() => insertion.start(change, { ...name, latest: seen.latest, stamp: seen.stamp, comment })}
      onClose={insertion.cancel}
    >
      <p>
        This inserts version {nextVersion(rule.latest)},{" "}
        {to
          ? `a copy of ${nameOf(to)}, which ${to.isShadow ? "runs as a shadow" : "goes live"}.`
          : "which stops the rule's alerts. A rollback switches it on again."}
      </p>
      {hasChanged && (
        <>
          <Notice tone="warning" title="The rule has changed since you asked">
            <StatusBadges rule={rule} />
          </Notice>
          <Checkbox
            label="I have seen that, and want to go ahead"
            value={seen.stamp === rule.stamp}
            onChange={(has) => setSeen(has ? rule : asked)}
          />
        </>
      )}
      <InsertionState insertion={insertion} failure="Nothing was changed" />
      <Failure title="This cannot be done" error={preview.error && withoutPaths(preview.error.message)} />
      {!insertion.isBusy && <Consequences preview={preview} />}
      <OptionalField label="Comment" placeholder="Why it changes" value={comment} onChange={setComment} />
      {to && <Difference caption={live ? `From the live ${nameOf(live)}` : titleOf(to)} before={live} after={to} />}
    </Dialog>
  );
}

function Role({ version: { version, enabled, errors }, rule }: { version: Version; rule: RuleSummary }): VNode | null {
  if (rule.held.includes(version!)) return <span class="badge error">Refused; runs as it last was</span>;
  if (rule.refused.includes(version) || (enabled && errors.length > 0)) return <span class="badge error">Refused</span>;
  if (rule.scheduledOff?.version === version) return <span class="badge info">Scheduled switch-off</span>;
  if (!enabled) return <span class="badge">Off</span>;
  if (version === rule.live) return <span class="badge done">Live</span>;
  if (version === rule.shadow) return <span class="badge shadow">Shadow</span>;
  return rule.scheduled.includes(version!) ? <span class="badge info">Scheduled</span> : null;
}

function nameOf({ version }: Version): string {
  return `version ${version ?? "without a number"}`;
}

function titleOf(version: Version): string {
  return nameOf(version).replace("v", "V");
}
