// `doctor` follows a record's way: the mappings and the probe (functions.ts), the sources (samples.ts), the rules and
// the state (tables.ts), and the destinations (destinations.ts). The checks run side by side, each within a time limit,
// and the failure of one stops no other.
import { counted } from "../../analysis/wording";
import type { RuleSet } from "../../engine/rule-set";
import { printable } from "../../rule/model/fault";
import { type DeploymentSettings, describeDeployment, withDeployment } from "../deployment";
import type { DoctorFlags } from "../doctor";
import { showingProgress } from "../progress";
import { checkDestinations } from "./destinations";
import { attempt, type DoctorFinding } from "./check-result";
import { checkFunctions } from "./functions";
import { checkSamples } from "./samples";
import { checkDatabase, checkState, rulesIn } from "./tables";

export async function runDoctor(flags: DoctorFlags): Promise<void> {
  let deployment: DeploymentSettings | undefined;
  const fix = flags.stack
    ? "check --stack (it is SERVICE-STAGE), --region and --project, and allow yourself lambda:GetFunctionConfiguration"
    : "check --data and --project";
  const findings = await attempt("settings", { fix }, async () => {
    deployment = await describeDeployment(flags);
    return [];
  });
  if (deployment) findings.push(...(await examine(deployment, flags)));

  const faults = findings.filter(({ status }) => status === "fault").length;
  console.log(flags.json ? JSON.stringify({ healthy: faults === 0, findings }) : format(findings));
  // A check that ran out of time may have left a connection waiting.
  process.exitCode = faults > 0 ? 1 : 0;
  setTimeout(() => process.stdout.write("", () => process.exit()), 1_000).unref();
}

function examine(deployment: DeploymentSettings, flags: DoctorFlags): Promise<DoctorFinding[]> {
  let rules: RuleSet | undefined;
  const remedies = {
    fix: "deploy again if the table is gone; otherwise read the logs of the match and timers functions",
    permission: "dynamodb:GetItem and dynamodb:BatchGetItem on the state table",
  };
  const state = attempt("state table", remedies, () =>
    withDeployment(
      flags,
      async (opened) => {
        rules = await rulesIn(opened);
        return checkState(opened);
      },
      deployment,
    ),
  );
  const checks = [
    ...(flags.stack === undefined ? [] : [checkFunctions(flags.stack, deployment)]),
    state.then(() => checkSamples(deployment, rules, flags)),
    checkDatabase(deployment, flags),
    state,
    checkDestinations(deployment, flags),
  ];
  return showingProgress("Checks done", async (onProgress) => {
    let done = 0;
    return (await Promise.all(checks.map((check) => check.finally(() => onProgress(++done, checks.length))))).flat();
  });
}

function format(findings: readonly DoctorFinding[]): string {
  const lines = findings.flatMap(({ status, subject, message, fix }) => [
    `${(status === "fault" ? "FAULT" : status).padEnd(10)}${subject}: ${message}`,
    ...(fix ? [`${"".padEnd(10)}Fix: ${fix}`] : []),
  ]);
  const count = (status: DoctorFinding["status"]): number => findings.filter((own) => own.status === status).length;
  const skipped = count("unchecked") > 0 ? `; ${counted(count("unchecked"), "check")} could not be made from here` : "";
  const summary = `${counted(count("fault"), "fault")} and ${counted(count("warning"), "warning")}${skipped}.`;
  return [...lines.map(printable), "", summary].join("\n");
}
