import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { instant } from "../../../analysis/wording";
import type { RuleHistory, RuleSummary, Version } from "../../table-view";
import { call } from "../call";
import { Difference } from "../code/difference";
import { Dialog } from "../controls/dialog";
import { Select } from "../controls/fields";
import { Empty, Failure } from "../controls/notice";
import { Panel } from "../controls/panel";
import { labelOf } from "../route";
import { useAction } from "../use-action";
import type { Answer } from "../use-answer";

interface HistoryProps {
  readonly history: Answer<RuleHistory>;
  readonly onInserted: (news: string) => void;
}

/** A rollback to a version or, without one, switching off. The rule is as it was when that was asked for. */
interface Intent {
  readonly rule: RuleSummary;
  readonly live?: Version;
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
  const live = versions.find(({ version }) => version === rule.live);
  const others = rows.flatMap((row, index) => (index === shownAt ? [] : [[String(index), `Against ${nameOf(row)}`]]));
  const mayRestore =
    shown.version !== null && shown.version !== rule.latest && shown.errors.length === 0 && shown.enabled;
  const done = async (news: string): Promise<void> => {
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
          !rule.isOff && (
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
            {version.author && <span class="muted">By {version.author}</span>}
            {version.createdAt !== undefined && <span class="muted">{instant(version.createdAt)} UTC</span>}
            {version.comment && <span>{version.comment}</span>}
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
              <button type="button" onClick={() => setIntent({ rule, live, to: shown })}>
                Roll back to this…
              </button>
            )}
          </div>
        }
      >
        {shown.errors.length > 0 && <Failure title="This version is refused" error={shown.errors.join("\n")} />}
        <Difference
          caption={against ? `From ${nameOf(against)} to ${nameOf(shown)}` : titleOf(shown)}
          before={against}
          after={shown}
        />
      </Panel>
      {intent && <Confirmation {...intent} onDone={done} onClose={() => setIntent(undefined)} />}
    </div>
  );
}

function Confirmation({
  rule,
  live,
  to,
  onDone,
  onClose,
}: Intent & { onDone(news: string): Promise<void>; onClose(): void }): VNode {
  const action = useAction();
  const seen = { id: rule.id, tenant: rule.tenant, latest: rule.latest };
  const insert = async (): Promise<void> => {
    const { version, inserted } = await (to ? call("rollback", { ...seen, to: to.version! }) : call("disable", seen));
    const effect = to ? `is a copy of version ${to.version}` : "switches the rule off";
    await onDone(
      inserted ? `Version ${version} ${effect}.` : `Version ${version} says the same, so nothing was inserted.`,
    );
  };
  const title = to ? `Roll back to ${nameOf(to)}` : `Switch off ${labelOf(rule)}`;
  return (
    <Dialog
      title={`${title}?`}
      action={to ? "Roll back" : "Switch off"}
      disabled={action.isBusy}
      onConfirm={() => action.run(insert)}
      onClose={onClose}
    >
      <p>
        This inserts version {rule.latest + 1},{" "}
        {to
          ? `a copy of ${nameOf(to)}, which ${to.isShadow ? "runs as a shadow" : "goes live and starts with no runs"}.`
          : "which stops the rule's alerts. A rollback switches it on again."}
      </p>
      <Failure title="Nothing was changed" error={action.error} />
      {to && <Difference caption={live ? `From the live ${nameOf(live)}` : titleOf(to)} before={live} after={to} />}
    </Dialog>
  );
}

function Role({ version: { version, enabled, errors }, rule }: { version: Version; rule: RuleSummary }): VNode | null {
  if (!enabled) return <span class="badge">Off</span>;
  if (errors.length > 0 || rule.refused.includes(version)) return <span class="badge error">Refused</span>;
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
