// The checks of the rule and list tables, and of what the functions have made of them in the state table.
import { amount, counted } from "../../analysis/wording";
import { labelOf } from "../../catalog/candidate";
import { listLabel } from "../../catalog/lists/list-source";
import { openRuleTable } from "../../catalog/open-table";
import { RuleCache } from "../../catalog/rule-cache";
import { checkSnapshot, type SnapshotHealth } from "../../catalog/health";
import { formatDuration } from "../../core/duration";
import type { RuleSet } from "../../engine/rule-set";
import { isServed } from "../../local/folder";
import { ruleDatabaseOf } from "../../local/folder-files";
import { readStatus, type RuntimeStatus } from "../../runtime/status";
import type { OpenDeployment, DeploymentSettings } from "../deployment";
import type { DoctorFlags } from "../doctor";
import { attempt, fault, type DoctorFinding, ok, unchecked, warning } from "./check-result";

/** The refresh function notes a poll that changed nothing only every few minutes. */
const STALE_RULES = 10 * 60_000;
const STALE_PROGRESS = 5 * 60_000;

export async function checkDatabase(deployment: DeploymentSettings, flags: DoctorFlags): Promise<DoctorFinding[]> {
  const { settings, folder, start } = deployment;
  const own = folder && start?.hasOwnRules !== false ? ruleDatabaseOf(folder) : undefined;
  const database = flags.database ?? settings.database ?? own;
  if (database === undefined) return [unchecked("rule table", "its database is not known", "give it with --database")];
  const remedies = {
    fix: "check database, databaseName, databaseSecret and table; lambda-cep rules migrate creates missing tables",
    permission: "rds-data:ExecuteStatement, and secretsmanager:GetSecretValue on the database's secret",
    ifUnreachable: folder ? undefined : "run this inside the database's VPC, or give a way in with --database",
  };
  return attempt("rule table", remedies, async () => {
    const table = await openRuleTable({ ...settings, database });
    try {
      const rows = await table.rows();
      const rules = ok("rule table", `it can be read, and has ${counted(rows.length, "row")}`);
      const lists = await attempt("list tables", remedies, async () => {
        const missing = (await table.migrate({ dryRun: true, listsOnly: true })).map(({ adds }) => adds);
        if (missing.length === 0)
          return ok("list tables", `they hold ${counted((await table.lists.states()).length, "list")}`);
        const more = missing.length > 3 ? ` and ${missing.length - 3} more` : "";
        return warning(
          "list tables",
          `the database lacks ${missing.slice(0, 3).join(", ")}${more}`,
          "run lambda-cep rules migrate",
        );
      });
      return [rules, ...lists];
    } finally {
      await table.close();
    }
  });
}

/** Those that can be compiled here. `checkState` reports a snapshot that cannot be read. */
export async function rulesIn({ snapshots, project, settings }: OpenDeployment): Promise<RuleSet | undefined> {
  const cache = new RuleCache({ snapshots, registry: project, engine: { key: settings.key }, onBroken() {} });
  const rules = (await cache.current().catch(() => undefined))?.rules;
  return rules?.groups.length ? rules : undefined;
}

export async function checkState({ snapshots, store, folder }: OpenDeployment): Promise<DoctorFinding[]> {
  const [health, status] = [await checkSnapshot(snapshots), await readStatus(store)];
  // What has not happened lately is a fault only where the functions are meant to run.
  const now = folder === undefined || isServed(folder) ? Date.now() : undefined;
  return [...judgeRules(health, now), ...judgeProgress(status, now)];
}

function judgeRules(
  { stopped, damage, polledAt, rules = [], lists = [] }: SnapshotHealth,
  now?: number,
): DoctorFinding[] {
  const readLog =
    "read the refresh function's log (npx sls logs -f refresh): check its way to the database, and its secret";
  const findings: DoctorFinding[] = [];
  if (stopped !== undefined) {
    const fix = stopped.startsWith("no rule") ? "publish one with lambda-cep rules publish" : readLog;
    findings.push(fault("rules", `matching is stopped: ${stopped}`, fix));
  }
  if (damage !== undefined) findings.push(warning("rules", damage, "wait for the next poll"));
  if (now !== undefined && polledAt !== undefined && now - polledAt > STALE_RULES)
    findings.push(
      fault("rules", `the rule table was last read ${ago(polledAt, now)}, so changes have no effect`, readLog),
    );
  for (const rule of rules) {
    for (const { version, faults } of rule.refused) {
      const message = `${version === null ? "a row" : `version ${version}`} is refused: ${faults[0].split("\n")[0]}`;
      findings.push(fault(`rule ${labelOf(rule)}`, message, "publish a corrected version, or delete the row"));
    }
    for (const { version, warnings = [] } of rule.running.filter((running) => running.warnings)) {
      const message = `version ${version} has a ${warnings[0].split("\n")[0]}`;
      findings.push(warning(`rule ${labelOf(rule)}`, message, "lambda-cep status shows all its warnings"));
    }
  }
  for (const list of lists) {
    const subject = `list ${listLabel(list)}`;
    if (list.refused !== undefined)
      findings.push(fault(subject, `it is refused: ${list.refused}`, "correct or remove that entry"));
    else if (list.isDeleted)
      findings.push(
        warning(subject, "it is deleted, and rules still use its last entries", "load it again, or change those rules"),
      );
  }
  const running = rules.filter((rule) => rule.running.length > 0).length;
  if (stopped !== undefined) return findings;
  return [
    running > 0
      ? ok("rules", `${counted(running, "rule runs", "rules run")}`)
      : warning("rules", "every rule is switched off", "publish one"),
    ...findings,
  ];
}

function judgeProgress(
  { readUpTo, partitions, unsent, needsMoreShards, shards }: RuntimeStatus,
  now?: number,
): DoctorFinding[] {
  const findings: DoctorFinding[] = [];
  const behind = partitions.filter(({ next, end = next }) => end > next);
  if (now !== undefined && readUpTo === undefined) {
    const fix =
      "a new stack needs a minute or two; otherwise mend the mappings and the probe, and read the timers function's log";
    findings.push(
      warning("timers", "the topics are not known to be read up to any time, so timeouts and absences wait", fix),
    );
  } else if (now !== undefined && now - readUpTo! > STALE_PROGRESS) {
    const [first] = behind;
    const fix = first
      ? `${first.topic}/${first.partition} is ${counted(first.end! - first.next, "record")} behind: mend its mapping, or look for an open transaction`
      : "read the timers function's log (npx sls logs -f timers), and check that its schedule is enabled";
    findings.push(
      fault(
        "timers",
        `the topics are known to be read only up to ${ago(readUpTo!, now)}, so timeouts and absences wait`,
        fix,
      ),
    );
  } else if (now !== undefined) findings.push(ok("timers", `all records up to ${ago(readUpTo!, now)} are read`));
  for (const [route, count] of Object.entries(unsent)) {
    const fix =
      'if they stay, the log line "A destination failed" gives the cause; once it is mended they go out by themselves';
    findings.push(
      warning(`destination ${route.replace(/^named:/, "")}`, `messages wait for it: ${amount(count!)}`, fix),
    );
  }
  if (needsMoreShards)
    findings.push(warning("journal", "batches contend for a shard", `raise shards to ${2 * shards.length}`));
  return findings;
}

function ago(time: number, now: number): string {
  return `${formatDuration(Math.max(0, Math.round((now - time) / 1000) * 1000))} ago`;
}
