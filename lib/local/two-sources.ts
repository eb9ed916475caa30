import colors from "picocolors";
import { openSqliteFile } from "../catalog/sql/sqlite";
import type { Alert, Notice } from "../engine/output/alert";
import { destinationsTo } from "./destinations";
import { startStack } from "./stack";

const SOURCES = {
  logins: { timeField: "ts", fields: { user: "user_id" } },
  payments: { timeField: "created", timeUnit: "s", fields: { user: "payer.id", amount: "amount as BigDecimal" } },
};

const RULE = `by: user
aggregates:
  failures: { count: "*", from: logins, where: "!ok", window: 1h }
from: payments
when: failures >= 2 && amount > 1000
alert: { severity: high, message: "{user} paid {amount} after {failures} failed logins" }`;

const START = Date.parse("2025-03-01T09:00:00Z");
const EVENT_INTERVAL = 20_000;

/** Each is a topic, and the record that is written to it at a time. */
const RECORDS: readonly (readonly [topic: string, valueAt: (time: number) => object])[] = [
  ["logins", (ts) => ({ user_id: "ann", ok: false, ts })],
  ["logins", (ts) => ({ user_id: "ann", ok: false, ts })],
  ["payments", (time) => ({ payer: { id: "bob" }, amount: "2000.00", created: time / 1000 })],
  ["payments", (time) => ({ payer: { id: "ann" }, amount: "1200.50", created: time / 1000 })],
];

/** The demo's last part: one rule over two topics, with an aggregate. Its clock is simulated, so that nobody waits. */
export async function playTwoSources(show: (label: string, text: string) => void): Promise<void> {
  let now = START;
  const queue: (Alert | Notice)[] = [];
  const destinations = destinationsTo((messages) => queue.push(...messages.map(({ body }) => JSON.parse(body))));
  const stack = await startStack({ settings: { sources: JSON.stringify(SOURCES) }, destinations, now: () => now });
  try {
    for (const [name, { fields, timeField }] of Object.entries(SOURCES)) {
      show("source", `${name}: the user is ${fields.user}, and the time is ${timeField}`);
    }
    const analyst = openSqliteFile(stack.ruleFile);
    analyst.prepare("INSERT INTO rules (id, version, pattern) VALUES ('takeover', 1, ?)").run([RULE]);
    analyst.close();
    RULE.split("\n").forEach((line, index) => show(index === 0 ? "rule" : "", colors.cyan(line)));
    await stack.handlers.refresh();

    for (const [topic, valueAt] of RECORDS) {
      const value = JSON.stringify(valueAt(now));
      show(topic, value);
      stack.topic.append([{ topic, value }]);
      await stack.deliver();
      // An event waits until the timers have seen that no topic holds an earlier one.
      for (const end = now + EVENT_INTERVAL; now < end; now += EVENT_INTERVAL / 4) await stack.handlers.sweep();
      for (const item of queue.splice(0)) {
        show(
          item.kind,
          colors.bold(colors.green("reason" in item ? item.reason : `${item.severity}: ${item.message}`)),
        );
      }
    }
  } finally {
    await stack.close();
  }
}
