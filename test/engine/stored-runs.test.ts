import { readFileSync } from "node:fs";
import { join } from "node:path";
import { engineWith, rowsOf } from "./keys";

const rules = rowsOf({
  loop: { within: "1h", steps: [{ a: { where: "k == 1", times: 14 } }] },
  held: {
    within: "1h",
    aggregates: { n: { count: "*", window: "1h" } },
    steps: [{ a: "k == 2" }, { rest: { anyOrder: [{ b: "k == 3 && id == lastOf('a', 'id')" }, { c: "k == 4" }] } }],
    alert: { message: "after {n} events" },
  },
});
const kinds = [...Array(12).fill([1]), [2, 1], [2, 2], [3, 2], [4], [1], [1]];
const events = kinds.map(([k, id], t) => ({ u: "a", t, k, id }));

test("stored loop stretches, any-order runs and held details carry on to the same alerts", () => {
  const engine = engineWith(rules);
  expect(events.slice(0, -2).flatMap(engine.push)).toEqual([]);
  const text = readFileSync(join(__dirname, "../data/stored/key-2.txt"), "utf8").trimEnd();
  expect(text).toMatch(/"stretches"[^]*after 16 events/);
  const expected = engine.play(events.slice(-2));
  expect(expected).toMatchObject([{ ruleId: "loop" }, { ruleId: "held", message: "after 16 events" }]);

  const state = engine.groups[0].restore(["a"], text, engine.out);
  for (const event of events.slice(-2)) state.take(event, event.t, event.t + 1, engine.out);
  state.advance(1e15, engine.out);
  expect(engine.drain()).toEqual(expected);
});
