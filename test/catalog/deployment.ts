import { Refresher } from "../../lib/catalog/refresh";
import { RuleCache } from "../../lib/catalog/rule-cache";
import { readEntries, readStatuses } from "../../lib/catalog/snapshot";
import { describeStatus } from "../../lib/catalog/status";
import { MemorySnapshots } from "./memory-snapshots";

export const NOW = Date.parse("2030-01-01T00:00:00Z");

/** A refresher over rows that a test sets, with a clock that it moves. With `cold`, no poll remembers the one before. */
export function deployment({ cold = false, snapshots = new MemorySnapshots(), ...options } = {}) {
  const source = { rows: async () => self.rows };
  const newRefresher = () => new Refresher({ source, snapshots, now: () => self.now, ...options });
  const warm = newRefresher();
  const self = {
    rows: [],
    now: NOW,
    snapshots,
    poll(rows = self.rows) {
      self.rows = rows;
      return (cold ? newRefresher() : warm).poll();
    },
    entries: async () => readEntries(snapshots, await snapshots.getHead()),
    identities: async () => (await self.entries()).map(({ identity }) => identity),
    /** The versions in the snapshot, such as `acme/a@2`. */
    running: async () =>
      (await self.entries()).map(
        ({ definition: { tenant, id, version } }) => `${tenant ? `${tenant}/` : ""}${id}@${version}`,
      ),
    /** What `status` would say of the rule. */
    status: async (id) => describeStatus((await readStatuses(snapshots)).rules.find((rule) => rule.id === id)),
  };
  return self;
}

export function cacheOf(snapshots, options = {}) {
  return new RuleCache({ snapshots, engine: { key: [] }, onBroken() {}, ...options });
}

/** Gives the alerts that a generation's rules raise on `[time, type]` pairs under one key. */
export function alertsOf({ rules }, events) {
  const alerts = [];
  const out = {
    alert: (alert) => alerts.push(alert),
    notice: (notice) => alerts.push(notice),
    conditionFailed(_rule, error) {
      throw error;
    },
  };
  const state = rules.groups[0].create([]);
  events.forEach(([time, type], position) => state.take({ type }, time, position, out));
  return alerts;
}
