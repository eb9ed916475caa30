// Times a trial of 100,000 events in Chromium: npm run build && node scripts/run.mjs test/studio/speed.ts [FOLDER]
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { loadavg, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { launchBrowser } from "../services/support/browser";

const EVENTS = 100_000;
const ROUNDS = 5;
const KINDS = [
  ...Array(3).fill({ type: "login", result: "failure" }),
  ...Array(2).fill({ type: "login", result: "success" }),
  ...Array(2).fill({ type: "transfer" }),
  { type: "payment" },
  { type: "password_change" },
];

/** A day of 2,000 accounts, each active for an hour or so. */
function history() {
  let seed = 1;
  const below = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  return Array.from({ length: EVENTS }, (_, n) => {
    const [time, account] = [new Date(Date.UTC(2025, 2, 3) + n * 864), `a${Math.floor(n / 50) + below(80)}`];
    return JSON.stringify({ time, account, ...KINDS[below(KINDS.length)], amount: below(1_200) });
  }).join("\n");
}

async function round(page, file) {
  await page.evaluate(() => {
    window.longest = 0;
    const note = (list) =>
      list.getEntries().forEach(({ duration }) => (window.longest = Math.max(window.longest, duration)));
    new PerformanceObserver(note).observe({ type: "longtask" });
  });
  const started = performance.now();
  const until = async (selector, state) => {
    await page.waitForFunction(([selector, state]) => !!document.querySelector(selector) === state, [selector, state]);
    return Math.round(performance.now() - started);
  };
  await page.locator("input[type=file]").setInputFiles(file);
  const read = await until(".figures", false).then(() => until("progress", true));
  const [results, timeline] = [await until(".figures", true), await until(".timeline", true)];
  return { read, results, timeline, longestPause: await page.evaluate(() => window.longest) };
}

async function main() {
  const [cli, cwd] = [resolve(process.argv[2] ?? "dist", "cli.js"), mkdtempSync(join(tmpdir(), "studio-"))];
  const file = join(cwd, "day.jsonl");
  writeFileSync(file, history());
  execFileSync(process.execPath, [cli, "rules", "publish", resolve("rules/cookbook/account-takeover.yaml")], { cwd });
  const studio = spawn(process.execPath, [cli, "studio", "--port", "0", "--key", "account"], { cwd });
  const browser = await launchBrowser();
  try {
    const [url] = /http\S+/.exec(String((await once(studio.stdout, "data"))[0]));
    const page = await browser.newPage();
    page.setDefaultTimeout(120_000);
    await page.goto(`${url}#try?id=account-takeover`);
    await page.getByText("Drop an event file").waitFor();
    const rounds = [];
    while (rounds.length < ROUNDS) rounds.push(await round(page, file));
    console.log(
      `Milliseconds from choosing the file; ${await page.locator(".value").first().textContent()} alerts; load ${loadavg()[0]}`,
    );
    console.table(rounds);
  } finally {
    await browser.close();
    studio.kill();
    rmSync(cwd, { recursive: true });
  }
}

void main();
