import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { openRuleTable } from "../../lib/catalog/open-table";
import { openSqliteFile } from "../../lib/catalog/sql/sqlite";
import { startCli, startStudio } from "../studio/start";
import { describeTable, over } from "../studio/table-cases";
import { CLI } from "../support/cli";
import { launchBrowser } from "./support/browser";
import { locatorsOf } from "./support/locators";
import { startMysql } from "./support/mysql";

const ROOT = join(__dirname, "../..");
const DRAIN = (probe) =>
  JSON.stringify({ by: "card", within: "10m", steps: [{ probe: `amount < ${probe}` }, { drain: "amount > 1000" }] });
const SPENDING = `description: Too much on one card
by: card
aggregates:
  spent: { sum: amount, window: 1h }
when: spent > 1000
alert: { severity: high, message: "{card} spent {spent}" }
`;

describe("on MySQL", () => {
  let database;
  beforeAll(async () => void (database = await startMysql()));
  afterAll(() => database?.close());

  describeTable(async () => {
    const tables = "rules, rule_list_entries, rule_list_changes, rule_list_versions, rule_lists";
    await database.query(
      `DROP TABLE IF EXISTS ${tables}; CREATE TABLE rules (id VARCHAR(99), version DOUBLE, pattern TEXT)`,
    );
    const table = await openRuleTable({ database: database.url });
    await table.migrate();
    return {
      table,
      run: (text) => database.query(text),
      async lock() {
        const session = await database.connect();
        await session.query("SELECT GET_LOCK('lambda-cep publish', 5)");
        return () => session.end();
      },
    };
  });
});

describe("in a browser", () => {
  let browser, cwd, studio, table, file, page, complaints;

  beforeAll(async () => {
    execFileSync(process.execPath, ["scripts/build-studio.mjs", dirname(CLI)], { cwd: ROOT });
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  beforeEach(async () => {
    cwd = mkdtempSync(join(tmpdir(), "studio-"));
    studio = await startStudio(["--author", "ann"], cwd);
    table = await openRuleTable(join(cwd, ".lambda-cep/rules.db"));
    file = openSqliteFile(join(cwd, ".lambda-cep/rules.db"), 10_000);
    page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
    page.setDefaultTimeout(30_000);
    complaints = [];
    page.on("pageerror", (error) => complaints.push(error.stack));
    page.on(
      "console",
      (line) => line.type() === "error" && !line.text().startsWith("Failed to load") && complaints.push(line.text()),
    );
  });
  afterEach(async () => {
    file.close();
    await Promise.all([page.close(), studio.stop(), table.close()]);
    rmSync(cwd, { recursive: true });
    expect(complaints).toEqual([]);
  });

  const { button, link, region, field, dialog, shown } = locatorsOf(() => page);
  const gone = (text) => page.getByText(text).waitFor({ state: "detached" });
  const open = (view, id) => page.goto(`${studio.url}#${view}${id ? `?id=${id}` : ""}`);
  const versions = async () => (await table.rows()).map(({ version }) => Number(version)).sort();
  const focusIsKept = () => page.waitForFunction(() => document.activeElement !== document.body);

  async function type(target, text) {
    await target.press("ControlOrMeta+a");
    await target.pressSequentially(text);
  }

  async function choose(opener, name, text) {
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), opener.click()]);
    await chooser.setFiles({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
  }

  /** With STUDIO_SHOTS set to a folder, it also saves a picture at each width. */
  async function fitsAPhone(name) {
    for (const width of [360, 1280]) {
      await page.setViewportSize({ width, height: 900 });
      if (process.env.STUDIO_SHOTS)
        await page.screenshot({ path: join(process.env.STUDIO_SHOTS, `${name}-${width}.png`), fullPage: true });
      expect([name, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([name, width]);
    }
  }

  async function draftOfBig() {
    await table.publish({ id: "big", pattern: over(1) }, 0);
    await open("edit", "big");
    await type(field("Value"), "30");
    await shown("amount is over 30");
  }

  test("a lost alert leads to its own events, and stays chosen over an edit and a refused file", async () => {
    const day =
      "card,time,amount\nc0,2025-01-01T08:00:00Z,1\nc1,2025-01-01T09:00:00Z,1.80\nc1,2025-01-01T09:01:00Z,1500\nc1,2025-01-02T09:00:00Z,0.50\nc1,2025-01-02T09:01:00Z,100\n";
    await table.publish({ id: "drain", pattern: DRAIN(2) }, 0);
    await open("edit", "drain");
    await type(field("Value").first(), "1.5");
    await link("Try").click();
    await choose(button("Choose a file…"), "day.csv", day);
    await button("Lost").click();
    await region("Alerts").getByRole("cell", { name: "match", exact: true }).click();
    await shown("event 1 started no run: it did not fit probe: amount < 1.5 was false: amount is 1.8");
    await fitsAPhone("lost");

    await link("Edit").click();
    await type(field("Value").first(), "1.9");
    await link("Try").click();
    await shown("that is run 1: it matched at event 2");
    await type(field("card"), "c0");
    await page.keyboard.press("Enter");
    await shown("Key c0 raised no alert");
    expect(await field("card").evaluate((input) => input === document.activeElement)).toBe(true);

    await choose(button("Another file…"), "day.parquet", "PAR1....");
    await shown("Parquet file");
    await choose(button("Another file…"), "day.csv", day);
    await shown("Key c0 raised no alert");
  });

  test("files of two sources give an aggregate's chart, a curve, pages of alerts and their export", async () => {
    const payments = Array.from({ length: 900 }, (_, n) => `${1735722000 + n * 90},c${n % 3},${20 + ((n * n) % 110)}`);
    writeFileSync(
      join(cwd, "sources.yaml"),
      "logins: { timeField: ts }\npayments: { timeField: created, timeUnit: s }\n",
    );
    writeFileSync(join(cwd, "pay.csv"), `created,card,amount\n${payments.join("\n")}`);
    await table.publish({ id: "spending", pattern: `from: payments\n${SPENDING}` }, 0);
    await studio.stop();
    studio = await startStudio(["--sources", "sources.yaml", "--events", "payments=pay.csv"], cwd);
    await open("try", "spending");
    await shown("There is no file for logins");
    await choose(button("Choose a file for logins"), "logins.jsonl", '{"ts":1735722000000,"card":"c1"}');
    await shown("from 901 events");
    await shown("Threshold 1,000", region("spent over time"));
    const alerts = await field("Totals").getByLabel("Alerts").textContent();

    await button("Next").click();
    await shown(`101 to 200 of ${alerts}`);
    const [download] = await Promise.all([page.waitForEvent("download"), button("Export CSV").click()]);
    expect(
      readFileSync(await download.path(), "utf8")
        .trim()
        .split("\r\n"),
    ).toHaveLength(Number(alerts) + 1);

    await type(field("To"), "1,500");
    await button("Draw the curve").click();
    await shown(`1,000 (now) ${alerts}`);
    await shown("1,500 0");
    await fitsAPhone("try");
  });

  test("a publish whose reply is lost is still reported as published, until the table moves on", async () => {
    await draftOfBig();
    await page.route("**/publish", (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await button("Publish…").click();
    await shown("The open runs of version 1 are lost", dialog());
    await type(field("Comment"), "Case 7");
    await button("Publish version 2").click();
    await shown("Version 2 is published live");
    await focusIsKept();
    await link("History").click();
    await shown(/By ann, 20\d\d-.* UTC/, region("Versions"));
    await shown("Case 7", region("Versions"));
    await table.publish({ id: "big", pattern: over(5), enabled: false }, 2);
    await gone("Version 2 is published live");
    await fitsAPhone("history");
  });

  test("Cancel stops a publish that waits for the database", async () => {
    await draftOfBig();
    await button("Publish…").click();
    file.exec("BEGIN IMMEDIATE");
    const answer = page.waitForResponse("**/publish");
    await button("Publish version 2").click();
    await shown("Waiting for the database");
    await button("Cancel").click();
    await dialog().waitFor({ state: "detached" });
    file.exec("ROLLBACK");
    expect((await answer).status()).toBe(410);
    expect(await versions()).toEqual([1]);
  });

  test("an edit in place is a conflict, and one's own version is not blamed on someone else", async () => {
    await draftOfBig();
    file.exec(`UPDATE rules SET pattern = '${over(7)}'`);
    await button("Publish…").click();
    await shown("The rule was changed in the table itself");
    await shown("amount is over 7", dialog());
    expect(await button("Publish version 2").isEnabled()).toBe(false);
    await button("Cancel").click();

    await link("History").click();
    await button("Switch off…").click();
    await table.publish({ id: "big", pattern: over(8), effectiveAt: Date.now() + 86_400_000 }, 1);
    await shown("The rule has changed since you asked");
    await shown("Version 2, which is scheduled");
    await dialog().getByRole("checkbox").check();
    await button("Switch off").click();
    await shown("Version 3 switches the rule off");
    await focusIsKept();
    await button("Publish…").click();
    await shown("You published version 3 after you began this draft");
    await fitsAPhone("publish");
  });

  test("a list is created, added to, uploaded, searched and removed from", async () => {
    await open("lists");
    await button("New list").click();
    await type(field("Name"), "blocked");
    await field("Name").press("Enter");
    await button("Add values…").click();
    await type(field("Values, one on each line"), "acct-1\n<b>acct-2");
    await type(field("Expires"), "24h");
    await button("Add 2 values").click();
    await shown("2 added");
    await choose(button("Upload…"), "more.csv", "value,risk\nshop-1,80\nshop-2,20\n");
    await button("Upload").click();
    await shown("4 entries");
    await fitsAPhone("lists");
    await type(field("Find a value"), "ACCT");
    await gone("shop-1");
    await button("Remove <b>acct-2").click();
    await button("Remove").click();
    await shown("3 entries");
    await focusIsKept();
    expect(await page.getByRole("rowheader").allTextContents()).toEqual(["acct-1"]);
  });

  test("Live follows dev: alerts, rates, a key's state, and a version that runs although its row is spoilt", async () => {
    await table.publish({ id: "drain", pattern: DRAIN(1) }, 0);
    await table.publish({ id: "drain", pattern: DRAIN(2) }, 1);
    await table.publish({ id: "spending", pattern: SPENDING }, 0);
    await open("live");
    await shown("dev has not been started");
    const stack = await startCli(["dev", "--key", "card"], cwd, /Ready\./);
    try {
      stack.stdin.write('{"card":"c1","amount":1200}\n{"card":"c1","amount":1.5}\n');
      await shown("c1 spent 1201.5", region("Latest alerts"));
      await shown("2 alerts", page.getByRole("row", { name: /^spending/ }));
      await button("c1").first().click();
      await shown("spent, over 1 hour 1201.5");
      await shown("A run waits for drain until");

      file.exec("UPDATE rules SET pattern = '{' WHERE id = 'drain' AND version = 2");
      await shown("Live v2, as it last was");
      await fitsAPhone("live");
      await link("Rules").click();
      await shown("Live v2, as it last was");
      await fitsAPhone("rules");
      await link("History of drain").click();
      await shown("From version 2 as it runs");
      await link("Live").click();
    } finally {
      await stack.stop();
    }
    await shown("dev is not running");
    await shown("c1 spent 1201.5");
  });
});
