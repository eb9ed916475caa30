import { deployRows } from "../../lib/catalog/versions";
import { keyText } from "../../lib/engine/key";
import { RuleSet } from "../../lib/engine/rule-set";

/** Rows for patterns given by id. */
export const rowsOf = (patterns, row = {}) =>
  Object.entries(patterns).map(([id, pattern]) => ({ id, version: 1, pattern, ...row }));

/**
 * Drives the engine directly, with any number of keys. Before each event for which `restores` is true, every key that
 * the event belongs to is written as text and read again. `use` changes the rules, which also restores every key.
 */
export function engineWith(rules, { restores = () => false, ...settings } = {}) {
  const states = new Map();
  const aggregateStarts = new Map();
  const items = [];
  let ruleSet;
  let count = 0;
  const out = {
    alert: (alert) => items.push(alert),
    notice: (notice) => items.push(notice),
    conditionFailed: (_, error) => engine.failures.push(error.message),
    heldBack: () => engine.heldBack++,
  };
  const drain = () => items.splice(0);
  const restored = (group, state) => group.restore(state.key, state.encode(), out);
  const engine = {
    failures: [],
    heldBack: 0,
    out,
    drain,
    use(rules, more = {}) {
      const deployed = rules[0]?.identity ? rules : deployRows(rules);
      ruleSet = new RuleSet(deployed, { key: [["u"]], aggregateStarts, ...settings, ...more });
      for (const [name, state] of states) states.set(name, restored(ruleSet.group(name.split(" ")[0]), state));
    },
    state(key, group = ruleSet.groups[0]) {
      const name = `${group.id} ${keyText(key)}`;
      if (!states.has(name)) states.set(name, group.create(key));
      return states.get(name);
    },
    push(event) {
      const restore = restores(++count);
      for (const group of ruleSet.groups) {
        for (const key of group.candidatesIfConcerned(event) ? group.keysOf(event) : []) {
          if (restore) states.set(`${group.id} ${keyText(key)}`, restored(group, engine.state(key, group)));
          engine.state(key, group).take(event, event.t, count, out);
        }
      }
      return drain();
    },
    advanceTo(time) {
      for (const state of states.values()) state.advance(time, out);
      return drain();
    },
    play: (events, end = 1e15) => [...events.flatMap(engine.push), ...engine.advanceTo(end)],
    get groups() {
      return ruleSet.groups;
    },
  };
  engine.use(rules);
  return engine;
}

/** Numbers from 0 to 1, the same for the same seed. */
export function randomFrom(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}
