import fc from "fast-check";
import { engineWith, rowsOf } from "./keys";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 300) };
const spell = (taken) =>
  taken
    .map(([step, n]) => `${step}${n}`)
    .sort()
    .join();
const spellAlert = ({ events }) =>
  spell(Object.entries(events).flatMap(([step, list]) => list.map(({ n }) => [step, n])));

/** Every match, by following the definition from each starting event. A stage is a set of steps, of which `need` must be filled. */
function model(stages, events, within) {
  function from(stage, filled, taken, start) {
    if (stage === stages.length) return [spell(taken)];
    const { members, need, without } = stages[stage];
    if (filled.length === need) return from(stage + 1, [], taken, start);
    for (const event of taken.length === 0 ? [events[start]] : events.slice(taken.at(-1)[1] + 1)) {
      if (event.t >= events[start].t + within) return [];
      const fitted = members.filter(({ name, kinds }) => !filled.includes(name) && kinds.includes(event.k));
      const isLast = stage === stages.length - 1 && filled.length === need - 1;
      if (filled.length === 0 && event.k === without && !(isLast && fitted.length > 0)) return [];
      if (fitted.length > 0)
        return fitted.flatMap(({ name }) => from(stage, [...filled, name], [...taken, [name, event.n]], start));
    }
    return [];
  }
  return events.flatMap((_, start) => from(0, [], [], start));
}

function patternOf(stages, within) {
  const steps = stages.flatMap(({ members, need, without }, index) => {
    const own = members.map(({ name, kinds }) => ({ [name]: `k in ${JSON.stringify(kinds)}` }));
    const guard = without === undefined ? [] : [{ [`not${index}`]: { without: `k == ${without}` } }];
    return [...guard, own.length === 1 ? own[0] : { [`group${index}`]: { anyOrder: own, atLeast: need } }];
  });
  return { steps, within: `${within}ms`, afterMatch: "NO_SKIP" };
}

test("groups match as a model does, with events that fit several members, and a restore between any two", () => {
  const kinds = fc.uniqueArray(fc.nat(4), { minLength: 1, maxLength: 2 });
  const stage = fc.record({
    all: fc.array(kinds, { minLength: 1, maxLength: 4 }),
    fewer: fc.nat(3),
    guard: fc.nat(15),
  });
  const steps = fc.array(fc.record({ gap: fc.nat(2), k: fc.nat(4), restore: fc.boolean() }), {
    minLength: 16,
    maxLength: 16,
  });
  let matches = 0;
  const property = fc.property(
    fc.array(stage, { minLength: 1, maxLength: 3 }),
    fc.integer({ min: 2, max: 14 }),
    steps,
    (given, within, steps) => {
      const stages = given.map(({ all, fewer, guard }, index) => ({
        members: all.map((kinds, member) => ({ name: `s${index}${"abcd"[member]}`, kinds })),
        need: Math.max(1, all.length - fewer),
        without: index > 0 && guard < 5 ? guard : undefined,
      }));
      let t = 0;
      const events = steps.map(({ gap, k }, n) => ({ u: "a", t: (t += gap), k, n }));
      const engine = engineWith(rowsOf({ r: patternOf(stages, within) }), { restores: (n) => steps[n - 1].restore });
      const found = engine.play(events).map(spellAlert);
      expect(found.sort()).toEqual(model(stages, events, within).sort());
      matches += found.length;
    },
  );
  fc.assert(property, RUNS);
  expect(matches).toBeGreaterThan(1_000);
});

test("thirty members make one run for each start, whatever the order", () => {
  const anyOrder = Array.from({ length: 30 }, (_, k) => ({ [`m${k}`]: `k == ${k}` }));
  const engine = engineWith(rowsOf({ r: { within: "1h", steps: [{ all: { anyOrder } }] } }), { restores: () => true });
  const events = anyOrder.map((_, t) => ({ u: "a", t, k: (t * 7) % 30 }));
  expect(events.slice(0, -1).flatMap(engine.push)).toEqual([]);
  const [{ runs }] = engine.state(["a"]).inspect();
  expect(runs).toHaveLength(29);
  expect(runs[0]).toMatchObject({ waitsFor: "all", lacks: ["m23"] });
  expect(Object.keys(engine.push(events.at(-1))[0].events)).toHaveLength(30);
});

test("a group can be repeated, and each time needs its members anew", () => {
  const pair = { anyOrder: [{ a: "k == 1" }, { b: "k == 2" }], times: 2 };
  const events = [1, 1, 2, 2, 2, 1].map((k, n) => ({ u: "a", t: n, k, n }));
  expect(
    engineWith(rowsOf({ r: { within: "1h", steps: [{ pair }] } }))
      .play(events)
      .map(spellAlert),
  ).toEqual(["a0,a5,b2,b3"]);
});
