import { isAlert } from "../../lib/engine/output/alert";
import { createEventMatcher } from "../../lib/analysis/matcher/matcher";
import { unobserved } from "./ledger";
import { ENGINE, LISTS, REGISTRY } from "./rules";
import type { Simulation } from "./simulation";
import { Violation } from "./world";

/** Holds what reached the destinations, once all has come to rest, against the promises. */
export function audit(simulation: Simulation) {
  const { ledger, broker, sinks, world } = simulation;
  const notices = sinks.received
    .filter(({ sink }) => sink === "notices")
    .map(({ message }) => JSON.parse(message.body));
  const records = new Map(broker.records.map((record) => [ledger.positionOf(record), record]));
  const late = notices.filter(({ kind }) => kind === "late").map(({ record }) => records.get(record.position));
  // In processing time, an event is late only if its partition fell behind while no probe was made.
  for (const { punctual, event } of world.scenario.inEventTime ? late : []) {
    check(!punctual, `event ${event.n} was in time, and called late`);
  }
  for (const { kind } of notices) world.count(`${kind} notice`);

  checkAlerts(simulation, notices);
  checkNotices(simulation, notices);
  checkLoss(simulation, notices);
  checkRules(simulation);
  unobserved(() => checkAgainstMatcher(simulation, late));
}

function checkAlerts({ sinks, world, ledger: { alerts, loss } }: Simulation, notices) {
  const missing = new Set(alerts.keys());
  for (const { sink, message } of sinks.received.filter(({ sink }) => sink !== "notices")) {
    const { id, body } = message;
    if (loss.keys.size > 0 && loss.keys.has(JSON.parse(body).key[0])) continue;
    check(alerts.has(id), `an alert went out that no committed state raised: ${body.slice(0, 500)}`);
    const { alert, rule, isDraining } = alerts.get(id);
    const route = rule.options.shadow ? "shadow" : (rule.options.destination ?? "alerts");
    check(sink === (sinks.refuses(route, id) ? "deadLetters" : route), `alert ${id} went to ${sink}`);

    const whole = JSON.stringify(alert);
    if (route === "alerts" && whole.length > world.scenario.alertBytes) {
      const isAnnounced = notices.some(({ reason }) => reason.includes(id));
      check(JSON.parse(body).oversized && (isAnnounced || loss.excused.has(id)), `alert ${id} was cut down in silence`);
      world.count("oversized alert");
    } else {
      check(body === whole, `alert ${id} is ${body.slice(0, 500)}, and should be ${whole.slice(0, 500)}`);
    }
    if (sink === "deadLetters") {
      const isAnnounced = notices.some(({ reason, ruleId }) => ruleId === rule.id && reason.includes("dead-letter"));
      check(isAnnounced, `alert ${id} went to the dead-letter queue in silence`);
      world.count("dead letter");
    }
    world.count(missing.delete(id) ? alert.kind : "alert delivered again");
    if (loss.journals.size > 0 && !loss.excused.has(id)) world.count("alert after a loss");
    if (alert.values) world.count("alert with aggregates");
    if (rule.sources.includes("alerts")) world.count("alert over alerts");
    if (rule.lists.length > 0) world.count("alert by a list");
    if (alert.shadow) world.count("shadow alert");
    if (alert.suppressed) world.count("alert after suppressed ones");
    if (isDraining) world.count("alert of a draining version");
    if (rule.options.having)
      world.count(rule.options.release === "immediate" ? "immediate release" : "match with having");
    if (alert.kind === "timeout" && rule.options.timeouts === "furthest") world.count("furthest timeout");
  }
  for (const id of missing) {
    check(loss.excused.has(id), `an alert was lost: ${JSON.stringify(alerts.get(id).alert).slice(0, 500)}`);
  }
}

function checkNotices({ broker, ledger }: Simulation, notices) {
  const sent = new Set(notices.map(({ id: _id, ...notice }) => JSON.stringify(notice)));
  const { excused } = ledger.loss;
  for (const notice of ledger.notices) {
    check(sent.has(JSON.stringify(notice)) || excused.has(notice), `a notice was lost: ${notice.reason}`);
  }

  for (const record of broker.logs.flatMap((log) => log.records)) {
    check(ledger.finished.has(record), `the record ${ledger.positionOf(record)} was passed over`);
  }
  for (const record of [...ledger.finished.keys()].filter(({ event, value }) => !event && value)) {
    const [position, bytes] = [ledger.positionOf(record), Buffer.from(record.value).toString("base64")];
    const isAnnounced = notices.some((notice) => notice.record?.position === position && notice.record.bytes === bytes);
    check(isAnnounced || excused.has(record), `the record ${position} was rejected in silence`);
  }
  const announced = new Set(notices.filter(({ reason }) => reason.includes("made anew")).map(({ id }) => id));
  const remade = [...ledger.labels.values()].filter((source) => source.includes("~"));
  check(announced.size >= remade.length, "a topic was made anew in silence");
}

function checkLoss({ ledger: { loss }, world }: Simulation, notices) {
  const damage = notices.map(({ reason }) => reason).filter((reason) => /journal|cannot be read/.test(reason));
  check(damage.length === 0 || loss.hasExpiredEntries, "a sound journal was taken for damaged");
  for (const journal of loss.journals) {
    const isAnnounced = damage.some((reason) => reason.includes(`of journal ${journal} are missing`));
    check(isAnnounced, `entries of journal ${journal} were lost in silence`);
    world.count("lost entries");
  }
}

function checkRules({ ledger, rules }: Simulation) {
  const sets = [...ledger.ruleSets].sort(([a], [b]) => a - b).map(([, set]) => set.rules);
  const gone = new Set<string>();
  sets.slice(1).forEach((set, index) => {
    for (const { identity } of set) check(!gone.has(identity), `the rule ${identity} came back, and so may its runs`);
    for (const { identity, rule } of sets[index].filter((old) => !set.some((next) => next.identity === old.identity))) {
      check(rules.edited.has(rule.id), `the rule ${rule.id} lost its runs, though nobody changed it`);
      gone.add(identity);
    }
  });

  for (const id of ["r0", "r1", "r2"]) {
    const rows = rules.rows.filter((row) => row.id === id && !row.invalid);
    const top = rows.findLast((row) => row.enabled === false || !row.pattern.includes('"shadow":true'));
    const live = sets.at(-1).filter(({ rule, until }) => rule.id === id && !rule.options.shadow && until === undefined);
    // The last good version stands in while its own row, or every row, is invalid.
    const invalid = rules.rows.filter((row) => row.id === id && row.invalid);
    if (invalid.some(({ version }) => rows.length === 0 || version === live[0]?.rule.version)) continue;
    const version = top?.enabled === false ? undefined : top?.version;
    check(live[0]?.rule.version === version, `version ${live[0]?.rule.version} of ${id} is live, and not ${version}`);
  }
}

/** The ledger covers every history. Where the log alone decides the alerts, the public matcher must also give them. */
function checkAgainstMatcher({ broker, rules, ledger, world }: Simulation, late) {
  const { inEventTime, settings, topics, rates, usersSpanPartitions } = world.scenario;
  const records = broker.records.filter((record) => record.event && !late.includes(record));
  const spans = usersSpanPartitions || rules.rows.some(({ pattern }) => /keyBy|"by"/.test(pattern));
  const ties = records.some((a) => records.some((b) => a.log !== b.log && a.event.t === b.event.t));
  // An event can be late for one key definition and not for another, and in processing time a wrong timestamp is moved.
  // A key that takes each event as it arrives does not sort them.
  const sorts = inEventTime && !(settings.partitionedByKey && settings.maxOutOfOrder === 0);
  const isSkewed = rates["skewed clock"] > 0 && (!sorts || [...ledger.ruleSets.values()][0].groups.length > 1);
  const isOrdered = inEventTime ? !(spans && ties) : !spans || (topics.length > 1 && !ties);
  if (rules.revision > 0 || broker.wasRemade || isSkewed || !isOrdered) return;
  if (ledger.loss.journals.size > 0) return;

  const sources = topics.length > 1 ? Object.fromEntries(topics.map((topic) => [topic, { topic }])) : undefined;
  const matcher = createEventMatcher({
    ...ENGINE,
    ...REGISTRY,
    rules: rules.rows,
    lists: LISTS,
    sources,
    key: ["user"],
    timeField: "t",
  });
  const ids = records
    .sort((a, b) => a.event.t - b.event.t)
    .flatMap((record) => matcher.push(record.event, ledger.positionOf(record)))
    .concat(matcher.finish())
    .filter(isAlert)
    .map(({ id }) => id);
  check(ids.sort().join() === [...ledger.alerts.keys()].sort().join(), "the matcher gives other alerts");
  world.count("comparison with the matcher");
}

function check(holds: boolean, otherwise: string) {
  if (!holds) throw new Violation(otherwise);
}
