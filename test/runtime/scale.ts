// Measures how the pipeline's CPU time and memory grow, over the store in memory:
// node --expose-gc scripts/run.mjs test/runtime/scale.ts
import { aThenB, begin, Rig } from "./rig";

const BATCH = 1_000;

async function cpuOf(work: () => Promise<unknown>) {
  globalThis.gc();
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

function heapMegabytes() {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

/** A batch and a sweep each second. What the rig has noted is forgotten, so that only the product's memory counts. */
async function stream(rig: Rig, events: number, eventAt: (n: number) => object) {
  for (let first = 0; first < events; first += BATCH) {
    await rig.feed(Array.from({ length: BATCH }, (_, n) => eventAt(first + n)));
    await rig.sweep(1_000);
    rig.logs[0].fill(undefined, -BATCH);
    rig.calls = [];
    rig.sent.alerts = [];
  }
}

function rows(count: number, firstCondition: (id: number) => string) {
  const pattern = JSON.stringify(aThenB());
  const rowOf = (_, id) => ({ id: `${id}`, version: 1, pattern: pattern.replace("k == 'a'", firstCondition(id)) });
  return Array.from({ length: count }, rowOf);
}

const sometimesB = (n: number, otherwise: string) => (n % 7 < 2 ? "b" : otherwise);

async function streaming(rules: object[], events: number, eventAt: (n: number) => object) {
  const rig = new Rig();
  await rig.deploy(...rules);
  await rig.sweep();
  return [rig, () => stream(rig, events, eventAt)];
}

const one = rows(1, () => "k == 'a'");
const byEquality = (count: number) => rows(count, (id) => `k == 'a${id}'`);

/** Each gives its rig, and the work to measure. */
const CASES = {
  "events over 1,000 keys": [
    30_000,
    (size) => streaming(one, size, (n) => ({ user: n % 1_000, k: sometimesB(n, "a") })),
  ],
  "keys with a live run": [
    10_000,
    (size) => streaming([{ ...one[0], pattern: aThenB("1h") }], size, (user) => ({ user, k: "a" })),
  ],
  "indexed rules, 20,000 events": [
    1_000,
    (size) => streaming(byEquality(size), 20_000, (n) => ({ user: n % 1_000, k: sometimesB(n, `a${n % size}`) })),
  ],
  "unindexed rules, 2,000 events": [
    1_000,
    (size) =>
      streaming(
        rows(size, (id) => `v % ${size} == ${id}`),
        2_000,
        (n) => ({ user: n % 1_000, v: n }),
      ),
  ],
  "rules published and loaded": [
    1_000,
    async (size) => {
      const [rig, table] = [new Rig(), byEquality(size)];
      return [rig, () => rig.deploy(...table).then(() => rig.sweep())];
    },
  ],
};

async function measure(prepare, size: number) {
  const before = heapMegabytes();
  const [rig, work] = await prepare(size);
  const seconds = await cpuOf(work);
  rig.logs = [];
  return { seconds, megabytes: heapMegabytes() - before, keys: rig.keys.length };
}

async function main() {
  const rig = await Rig.with(begin("a").oneOrMore().allowCombinations().followedBy("b").where("k == 'b'").within("1h"));
  const seconds = await cpuOf(() => rig.feed("a".repeat(2_000)));
  const peak = process.resourceUsage().maxRSS / 1024;
  console.log(`a runaway key, 2,000 events: ${seconds.toFixed(2)} s, peak ${peak.toFixed(0)} MB resident`);

  for (const [name, [size, prepare]] of Object.entries(CASES)) {
    // The first pass only warms the compiler, which would flatter the ratio.
    await measure(prepare, size);
    const [small, large] = [await measure(prepare, size), await measure(prepare, size * 10)];
    const show = ({ seconds, megabytes }) => `${seconds.toFixed(2)} s, ${megabytes.toFixed(1)} MB held`;
    const ratio = (large.seconds / small.seconds).toFixed(1);
    console.log(`${name}: ${size}: ${show(small)}; ${size * 10}: ${show(large)}; ${ratio} times the CPU`);
  }
}

main();
