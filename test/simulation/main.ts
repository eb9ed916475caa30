import { parseArgs } from "node:util";
import { SAFEGUARDS } from "./safeguards";
import { simulate } from "./simulation";

const USAGE = `Usage: npm run simulate -- [SEEDS] [--from FIRST_SEED]
       npm run simulate -- --seed SEED
       npm run simulate -- [MOST_SEEDS] --without all|WORDS`;

async function runSeeds(first: number, count: number) {
  const totals: Record<string, number> = {};
  for (let seed = first; seed < first + count; seed++) {
    for (const [what, times] of Object.entries(await simulate(seed))) totals[what] = (totals[what] ?? 0) + times;
    if ((seed - first + 1) % 5_000 === 0) console.error(`${seed - first + 1} seeds`);
  }
  for (const what of Object.keys(totals).sort()) console.log(`${String(totals[what]).padStart(10)}  ${what}`);
  const { user, system } = process.cpuUsage();
  console.log(
    `${count} seeds from ${first}: no violation (${((user + system) / 1000 / count).toFixed(1)} ms of CPU each)`,
  );
}

/** Takes out each safeguard in turn, and runs seeds until one fails that passes with the safeguard in place. */
async function runWithoutSafeguards(words: string, mostSeeds: number) {
  const chosen = Object.entries(SAFEGUARDS).filter(([name]) => words === "all" || name.includes(words));
  let caught = 0;
  for (const [name, takeOut] of chosen) {
    const putBack = takeOut();
    let [seed, violation] = [0, undefined];
    while (!violation && ++seed <= mostSeeds) await simulate(seed).catch((error) => (violation = error));
    putBack();
    if (violation) await simulate(seed).then(() => caught++);
    console.log(
      `${name}\n    ${violation?.message.split("\n")[0].slice(0, 100) ?? `NOT CAUGHT in ${mostSeeds} seeds`}`,
    );
  }
  console.log(`${caught} of ${chosen.length} caught`);
  if (caught < Math.max(1, chosen.length)) process.exitCode = 1;
}

function wholeNumber(text: string) {
  if (/^\d+$/.test(text)) return Number(text);
  throw new Error(`"${text}" is not a whole number\n${USAGE}`);
}

async function main() {
  // Injected errors are many, and only the replay of one seed shows a stack.
  if (!process.argv.includes("--seed")) Error.stackTraceLimit = 0;
  const { values, positionals } = parseArgs({
    options: { seed: { type: "string" }, from: { type: "string", default: "1" }, without: { type: "string" } },
    allowPositionals: true,
  });
  if (values.seed) await simulate(wholeNumber(values.seed), console.log);
  else if (values.without) await runWithoutSafeguards(values.without, wholeNumber(positionals[0] ?? "20000"));
  else await runSeeds(wholeNumber(values.from), wholeNumber(positionals[0] ?? "1000"));
}

main().catch((error) => {
  console.error(error.message);
  if (process.argv.includes("--seed")) console.error(error.cause);
  process.exitCode = 1;
});
