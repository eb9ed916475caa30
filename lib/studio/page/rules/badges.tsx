import type { VNode } from "preact";
import { instant } from "../../../analysis/wording";
import type { RuleStanding, Version } from "../../table-view";

export function StatusBadges({ rule }: { rule: RuleStanding }): VNode {
  const { live, shadow, held, scheduledOff, mayRun = [] } = rule;
  const lastGood = (version: number): string => (held.includes(version) ? ", as it last was" : "");
  return (
    <span class="badges" title={rule.status.join("\n")}>
      {mayRun.length > 0 ? (
        <span class="badge warning">
          {live === undefined ? "Off" : `Live v${live}`}, or still v{mayRun.join(" or v")}
        </span>
      ) : live !== undefined ? (
        <span class="badge done">
          Live v{live}
          {lastGood(live)}
        </span>
      ) : (
        rule.isOff && <span class="badge">{shadow === undefined ? "Off" : "No live version"}</span>
      )}
      {shadow !== undefined && (
        <span class="badge shadow">
          Shadow v{shadow}
          {lastGood(shadow)}
        </span>
      )}
      {rule.scheduled.map((version) => (
        <span class="badge info">Scheduled v{version}</span>
      ))}
      {scheduledOff && <span class="badge info">Switches off {instant(scheduledOff.from)} UTC</span>}
      {rule.refused.map((version) => (
        <span class="badge error">Refused{version !== null && ` v${version}`}</span>
      ))}
    </span>
  );
}

/** Why a version is refused, and what that leaves unknown. */
export function RefusalNote({ rule: { refused, status, mayRun = [] } }: { rule: RuleStanding }): VNode | null {
  if (refused.length === 0) return null;
  return (
    <p class="refusal">
      {withoutPaths(status[0].split("\n")[0]).replace(/^./, (first) => first.toUpperCase())}
      {mayRun.length > 0 && (
        <span class="muted">
          <br />
          If a deployment ran version {mayRun.join(" or ")} before its row went bad, it still does. Publishing a new
          version settles that.
        </span>
      )}
    </p>
  );
}

/** Leaves out each fault's path in the JSON, which means nothing in the builder. The editor shows its place. */
export function withoutPaths(faults: string): string {
  return faults.replace(/\berror at [$\w][^\s:]*(?: \(line \d+, column \d+\))?: /g, "");
}

/** Who made something and when, as far as that is recorded. */
export function signatureOf({ author, createdAt }: Pick<Version, "author" | "createdAt">): string {
  return [author && `By ${author}`, createdAt !== undefined && `${instant(createdAt - (createdAt % 1_000))} UTC`]
    .filter(Boolean)
    .join(", ");
}
