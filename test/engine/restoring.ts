import { deployRows } from "../../lib/catalog/versions";
import { RuleSet } from "../../lib/engine/rule-set";

/** One key whose state is encoded and restored after every call. As in the pipeline, only a change is stored. */
export function restoringKey(rules, settings = {}) {
  const [group] = new RuleSet(deployRows(rules), { key: [], ...settings }).groups;
  let count = 0;
  const key = {
    text: group.create([]).encode(),
    push(event) {
      count++;
      return group.candidatesIfConcerned(event) ? change((state, out) => state.take(event, event.t, count, out)) : [];
    },
    advanceTo: (time) => change((state, out) => state.advance(time, out)),
  };
  function change(act) {
    const items = [];
    const out = { alert: (alert) => items.push(alert), notice: (notice) => items.push(notice), conditionFailed() {} };
    const state = group.restore([], key.text, out);
    act(state, out);
    if (state.changed) key.text = state.encode();
    return items;
  }
  return key;
}
