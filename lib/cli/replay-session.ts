import { once } from "node:events";
import { isCurrent, lookbackOf, RuleReplay, type ReplayedAlert } from "../analysis/replay";
import { inTimeOrder } from "../analysis/topic-events";
import { amount, counted, instant } from "../analysis/wording";
import { labelOf } from "../catalog/candidate";
import { openSink } from "../connectors/sinks/open";
import { causeOf } from "../core/text";
import { stringifyJson } from "../core/json";
import { keyText } from "../engine/key";
import type { RuleSet } from "../engine/rule-set";
import type { Rule } from "../rule/model/rule";
import { alertMessage, sendableForm } from "../runtime/delivery/message";
import type { Sink } from "../runtime/delivery/sink";
import { readStatus } from "../runtime/status";
import { labelOf as partitionLabel, nameOf } from "../runtime/watermark/progress";
import { currentRules, type DeploymentSettings, describeDeployment, ruleFilter, withDeployment } from "./deployment";
import { destinationSpecs, sinkContextOf } from "./deployment-sinks";
import { warn } from "./event-options";
import { readPastEvents } from "./past-events";
import { showingProgress } from "./progress";
import type { ReplayFlags } from "./replay";
import { spanOf } from "./span-options";
import { Rejections, topicLogOf } from "./topics";

export async function runReplay(flags: ReplayFlags): Promise<void> {
  const deployment = await describeDeployment(flags);
  const asked = spanOf({ ...flags, timeZone: flags.timeZone ?? deployment.settings.timeZone });
  const span = { from: asked.from ?? 0, to: Math.min(asked.to ?? Infinity, Date.now()) };
  if (span.from >= span.to) throw new Error("--from must be in the past");
  const [rules, { partitions }] = await withDeployment(
    flags,
    async (opened) => [await currentRules(opened), await readStatus(opened.store)] as const,
    deployment,
  );
  const replay = new RuleReplay(rules, chooseRule(rules, flags), deployment.settings, span);
  const readFrom = Math.max(0, span.from - lookbackOf(replay.group.rules));
  const hasWarmUp = replay.group.rules.some(({ rule }) => rule.options.warmUp !== undefined);
  if (hasWarmUp && !flags.events && (await hasEventsBefore(readFrom, deployment, flags)))
    replay.startAggregatesAt(readFrom);

  const spec = flags.send && sinkNamed(flags.send, deployment);
  const sink = spec ? await openSink(spec, await sinkContextOf(deployment, spec, flags)) : undefined;
  const labels = new Map(partitions.map((progress) => [nameOf(progress), partitionLabel(progress)]));
  const rejections = new Rejections();
  let refused = 0;
  try {
    await showingProgress("Records read", async (onProgress) => {
      // All of a file is read anyway, and a warm-up counts from its first event.
      const wanted = { from: flags.events ? undefined : readFrom, to: span.to, labels, onProgress };
      for await (const found of replay.run(inTimeOrder(readPastEvents(deployment, flags, wanted, rejections)))) {
        const text = found.map(({ alert }) => `${stringifyJson(alert)}\n`).join("");
        if (text && !process.stdout.write(text)) await once(process.stdout, "drain");
        if (sink && found.length > 0) refused += await send(sink, found, replay);
      }
    });
  } finally {
    await sink?.close?.();
  }

  const { rule, counts } = replay;
  rejections.warn();
  for (const { reason } of replay.notices) warn(reason);
  if (counts.events === 0) warn("there is no event of this span, or retention has removed them");
  if (replay.firstError) warn(`conditions failed ${counted(counts.conditionErrors, "time")}: ${replay.firstError}`);
  if (counts.heldBack > 0)
    warn(`the rule's warmUp held back ${counted(counts.heldBack, "alert")}, for lack of history`);
  if (refused > 0) process.exitCode = 1;
  const sent = sink && counts.alerts - refused;
  const summary = { ruleId: rule.id, ruleVersion: rule.version, ...span, readFrom, ...counts, sent };
  console.error(
    flags.json
      ? JSON.stringify({ ...summary, rejected: rejections.count })
      : `${counted(counts.alerts, "alert")} of ${labelOf(rule)}, version ${rule.version}, in ${counted(counts.events, "event")} ` +
          `from ${instant(readFrom)} to ${instant(span.to)}${sent === undefined ? "" : `; ${amount(sent)} sent`}`,
  );
}

/** A word that is neither a destination nor a sink is most likely a misspelt destination. */
function sinkNamed(name: string, deployment: DeploymentSettings): string {
  const destinations = destinationSpecs(deployment);
  const isSink = name === "log" || name.includes(":") || Object.hasOwn(deployment.project.sinks ?? {}, name);
  if (!destinations.has(name) && !isSink) {
    const names = [...destinations.keys()].join(", ");
    throw new Error(`--send: there is no destination ${name}; name one of ${names}, or a sink such as a queue's ARN`);
  }
  return destinations.get(name) ?? name;
}

/** By default the version that is live now, or else its shadow. */
function chooseRule(rules: RuleSet, { rule: id, tenant, ruleVersion }: ReplayFlags): Rule {
  const isNamed = ruleFilter(rules, [id], tenant);
  const versions = rules.rules.filter(({ rule }) => isNamed(rule));
  if (new Set(versions.map(({ rule }) => rule.tenant)).size > 1)
    throw new Error(`several tenants have a rule ${id}: name one with --tenant`);
  const now = Date.now();
  const rankOf = (deployed: (typeof versions)[number]): number => {
    const { from = -Infinity, until = -Infinity, rule, drains } = deployed;
    const isInForce = from <= now && (isCurrent(deployed) || (until > now && !drains));
    return (isInForce ? 2 : 0) + (rule.options.shadow ? 0 : 1);
  };
  const [chosen] = versions
    .filter(({ rule }) => ruleVersion === undefined || rule.version === ruleVersion)
    .sort((a, b) => rankOf(b) - rankOf(a) || b.rule.version - a.rule.version);
  if (chosen) return chosen.rule;
  throw new Error(
    `version ${ruleVersion} of ${id} is not running, only ${versions.map(({ rule }) => rule.version).join(" and ")}`,
  );
}

/** Judged by the first events that the topics still hold. */
async function hasEventsBefore(time: number, deployment: DeploymentSettings, flags: ReplayFlags): Promise<boolean> {
  for await (const records of (await topicLogOf(deployment, flags)).records({ to: time }))
    if (records.length > 0) return true;
  for await (const { events } of readPastEvents(deployment, flags, {}, new Rejections()))
    if (events.length > 0) return events.some((event) => event.time < time);
  return false;
}

/** Gives how many the sink refused for good. */
async function send(sink: Sink, found: readonly ReplayedAlert[], { rule, group }: RuleReplay): Promise<number> {
  const everywhere = { alerts: sink, notices: sink, shadow: sink, deadLetters: sink, named: new Map() };
  const messages = found.map(({ alert, positions }) => {
    const [message] = alertMessage(alert, rule, () => positions, everywhere);
    return sendableForm({ ...message, key: [group.id, keyText(alert.key)] });
  });
  const refusals = await sink.send(messages).catch((cause: unknown) => {
    throw new Error(`cannot send the alerts: ${causeOf(cause)}. Run this again: they will have the same ids`, {
      cause,
    });
  });
  for (const { id, reason } of refusals) warn(`the destination refused ${id}: ${reason}`);
  return refusals.length;
}
