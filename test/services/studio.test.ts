import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { readRecipes } from "../../lib/studio/cookbook";
import { setTimeout as sleep } from "node:timers/promises";
import { openRuleTable } from "../../lib/catalog/open-table";
import { STORY } from "../../lib/local/story";
import { canonicalPattern } from "../../lib/rule/json/canonical";
import { shortPattern } from "../../lib/rule/yaml/write-short-form";
import { startCli, startStudio } from "../studio/start";
import { CLI } from "../support/cli";
import { launchBrowser } from "./support/browser";
import { locatorsOf } from "./support/locators";
import { startDataApi } from "./support/data-api";
import { startMysql } from "./support/mysql";

const ROOT = join(__dirname, "../..");
const PATIENCE = 90_000;
const over = (limit) => JSON.stringify({ nodes: [{ name: "big", condition: { expression: `amount > ${limit}` } }] });
const PAYMENTS =
  "card,time,amount\nc1,2025-01-01T00:00:00Z,5\nc1,2025-01-01T00:01:00Z,50\nc2,2025-01-01T00:02:00Z,500\n";

let browser, cwd, studio, table, page, complaints;

beforeAll(async () => {
  execFileSync(process.execPath, ["scripts/build-studio.mjs", dirname(CLI)], { cwd: ROOT });
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

beforeEach(async () => {
  cwd = mkdtempSync(join(tmpdir(), "studio-"));
  studio = await startStudio([], cwd);
  table = await openRuleTable(join(cwd, ".lambda-cep/rules.db"));
  page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  page.setDefaultTimeout(PATIENCE);
  complaints = [];
  page.on("pageerror", (error) => complaints.push(error.stack));
  page.on(
    "console",
    (line) =>
      line.type() === "error" &&
      !line.text().startsWith("Failed to load") &&
      complaints.push(line.text().slice(0, 200)),
  );
  page.on(
    "request",
    (request) => !request.url().startsWith(studio.url) && complaints.push(`asked for ${request.url()}`),
  );
});

// So every test also shows that the page throws nothing, breaks no policy and needs no other host.
afterEach(async () => {
  await Promise.all([page.close(), studio.stop(), table.close()]);
  rmSync(cwd, { recursive: true });
  expect(complaints).toEqual([]);
});

const { button, link, region, field, dialog, shown } = locatorsOf(() => page);
const figure = (name) => field("Totals").getByLabel(name).textContent();
const rows = async () => (await table.rows()).toSorted((a, b) => a.version - b.version);
const open = (view, id) => page.goto(`${studio.url}#${view}${id ? `?${new URLSearchParams({ id })}` : ""}`);

async function eventually(check) {
  for (const end = Date.now() + PATIENCE; ; await sleep(100)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > end) throw error;
    }
  }
}

async function drop(name, text) {
  const dataTransfer = await page.evaluateHandle(
    ([name, text]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], name));
      return transfer;
    },
    [name, text],
  );
  await region("Event file").dispatchEvent("drop", { dataTransfer });
}

async function enter(label, text) {
  await field(label).fill(text);
  await field(label).press("Enter");
}

async function compare(card, adder, name, operator, value) {
  await button(adder, card).last().click();
  await field("Field", card).last().fill(name);
  await field("Comparison", card).last().selectOption({ label: operator });
  await field("Value", card).last().fill(value);
}

async function publish(version, role = "Live") {
  await button("Publish…").click();
  await dialog()
    .getByRole("radio", { name: new RegExp(`^${role}`) })
    .check();
  await button(`Publish version ${version}`).click();
  await shown(`Version ${version} is published`);
}

async function replaceJson(text) {
  await button("JSON").click();
  await field("Pattern JSON").press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

test("the tutorial's rule is built by clicking, tried and published, and the running stack alerts on it", async () => {
  const columns = "id,name,action,productionId,eventTime";
  const [first, second] = STORY;
  const stack = await startCli(["dev", "--key", "id,productionId", "--columns", columns], cwd, /Ready\./);
  const alerts = () =>
    stack.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter(({ kind }) => kind === "match");
  try {
    await open("rules");
    await shown("No rules yet");
    await link("New rule").click();
    await field("Rule id").fill("1");
    const [start, end] = [region("Step 1"), region("Step 2")];
    await field("Name", start).fill("start");
    await compare(start, "Comparison", "action", "is", "0");
    await field("How often", start).selectOption("At least");
    await field("Times", start).fill("3");
    await button("Add: Step").click();
    await field("Name", end).fill("end");
    await compare(end, "Comparison", "action", "is not", "1");
    await shown("start: 3 or more events where action is 0", region("In plain words"));
    await shown("action != 1", field("Diagram"));
    await shown("action != 1", field("Pattern YAML"));

    await link("Try").click();
    await drop("clicks.csv", first.records.join("\n"));
    await shown("name the columns with “Columns”");
    await enter("Columns", columns);
    await enter("Key fields", "id, productionId");
    await shown("1, 1 raised 1 alert, in 4 events");
    expect(await figure("Alerts")).toBe("1");
    expect(await field("Run 1").locator(".chip").allTextContents()).toEqual(["start", "start", "start", "end"]);

    await publish(1);
    const meaning = (pattern) => ({ ...shortPattern(pattern), name: undefined, language: undefined });
    expect(meaning((await rows())[0].pattern)).toEqual(meaning(first.rows[0].pattern));
    stack.stdin.write(`${first.records.join("\n")}\n`);
    await eventually(() =>
      expect(alerts()).toMatchObject([
        { ruleId: "1", ruleVersion: 1, key: [1, 1], events: { start: [{}, {}, {}], end: [{}] } },
      ]),
    );

    await link("Edit").click();
    await compare(start, "Or another event", "action", "is", "2");
    await field("Times", start).fill("5");
    await publish(2);
    expect(meaning((await rows())[1].pattern)).toEqual(meaning(second.rows[0].pattern));
    await eventually(() => expect(stack.stderr).toContain("version 2 is live"));
    stack.stdin.write(`${second.records.join("\n")}\n`);
    await eventually(() => expect(alerts().map(({ ruleVersion }) => ruleVersion)).toEqual([1, 2]));
  } finally {
    await stack.stop();
  }
});

test("by keyboard alone, a rule with a step that must not happen is built and published", async () => {
  const { keyboard } = page;
  const hasFocus = (target) => target.evaluate((element) => element === document.activeElement);
  const tabTo = async (target) => {
    await target.waitFor();
    for (let presses = 0; !(await hasFocus(target)); presses++) {
      expect(presses).toBeLessThan(100);
      await keyboard.press("Tab");
    }
  };
  const press = (target) => tabTo(target).then(() => keyboard.press("Enter"));
  const type = (target, text) => tabTo(target).then(() => keyboard.type(text));

  await open("rules");
  await press(link("New rule"));
  await type(field("Rule id"), "unpaid");
  await press(button("Comparison"));
  await eventually(async () => expect(await hasFocus(field("Field"))).toBe(true));
  await keyboard.type("type");
  await type(field("Value"), "order");
  await press(button("Add: Must not happen"));
  await eventually(async () => expect(await hasFocus(field("Name", region("Step 2")))).toBe(true));
  await press(button("Comparison", region("Step 2")));
  await eventually(async () => expect(await hasFocus(field("Field").last())).toBe(true));
  await keyboard.type("type");
  await type(field("Value").last(), "pay");
  await shown("needs “Expires after”", region("The whole rule"));
  await type(field("Expires after"), "10m");
  await press(button("Publish…"));
  await shown("no event where type is 'pay'", dialog());
  await keyboard.press("Escape");
  await eventually(async () => expect(await hasFocus(button("Publish…"))).toBe(true));
  await keyboard.press("Enter");
  await shown("Your draft", dialog());
  await eventually(async () => expect(await button("Publish version 1").isEnabled()).toBe(true));
  await press(button("Publish version 1"));
  await shown("Version 1 is published live");
  expect(canonicalPattern((await rows())[0].pattern)).toMatchObject({
    edges: [{ type: "NOT_FOLLOW" }],
    window: { time: { unit: "MINUTES", size: 10 } },
  });
});

test("a hand-written rule changes only where it is edited, and the JSON and the builder follow each other", async () => {
  const written = (name, limit) => ({
    owner: { team: "fraud" },
    nodes: [
      { name, attributes: { x: 1 }, condition: { type: "aviator", expression: `amount > ${limit}` } },
      {
        name: "next",
        condition: {
          type: "AND",
          conditions: [{ type: "GROOVY", expression: `countOf('${name}') in [1, 2] // few` }, { expression: "a==1" }],
        },
      },
    ],
    edges: [{ source: name, target: "next" }],
    window: { time: "90s" },
    options: { keep: ["amount"], maxRuns: 7 },
  });
  await table.publish({ id: "hand", pattern: JSON.stringify(written("first", 1)) }, 0);
  await open("edit", "hand");
  await replaceJson("{ oops");
  await shown("not valid JSON", region("In plain words"));
  await replaceJson(JSON.stringify(written("first", 20)));
  await eventually(async () => expect(await field("Value", region("Step 1")).inputValue()).toBe("20"));
  await field("Name", region("Step 1")).fill("large");
  await button("Remove step", region("Step 2")).click();
  await button("Undo").click();
  await button("Move up", region("Step 2")).waitFor();
  await page.reload();
  await shown("large: an event where amount is over 20");
  await publish(2);
  expect((await rows())[1].pattern).toBe(JSON.stringify(written("large", 20)));
});

test("faults show at their place while typing, and fields complete from the sample", async () => {
  await open("try");
  await drop("day.csv", PAYMENTS);
  await shown("3 events");
  await link("Edit").click();
  const card = region("Step 1");
  await button("Comparison", card).click();
  expect(await field("Field").evaluate(({ list }) => [...list.options].map(({ value }) => value))).toEqual([
    "card",
    "time",
    "amount",
  ]);
  await button("Remove comparison", card).click();
  await field("Form", card).first().selectOption("Aviator expression");
  const expression = card.getByRole("textbox", { name: "Which events" });
  await expression.pressSequentially("amo");
  await page.getByRole("option", { name: /^amount/ }).click();
  await page.keyboard.type(" > 5 && nope(1)");
  await shown(/function.*nope/, card.getByRole("list"));
  for (const editor of [expression, field("Pattern YAML")]) {
    await eventually(async () =>
      expect((await editor.locator(".cm-lintRange-error").allTextContents()).join("")).toBe("nope"),
    );
  }
  await button("Publish…").click();
  await shown("The draft is not valid", dialog());
  expect(await button("Publish version 1").isEnabled()).toBe(false);
});

test("a trial shows the difference from the live version, and why a key did not match", async () => {
  await table.publish({ id: "big", pattern: over(10) }, 0);
  await open("edit", "big");
  await field("Value").fill("100");
  await link("Try").click();
  await drop("day.csv", PAYMENTS);
  await shown("No key fields are set");
  await enter("Key fields", "card");
  await shown("c2", region("Alerts"));
  expect(await Promise.all(["Alerts", "Gained", "Lost", "Kept"].map(figure))).toEqual(["1", "0", "−1", "1"]);
  expect(await region("Funnel").getByRole("row").allTextContents()).toEqual(["big1", "complete1", "alerted1"]);
  expect(await region("Alerts over time").getByRole("img").getAttribute("aria-label")).toContain("2025-01-01 00:02:00");
  await button("Lost").click();
  await button("c1").click();
  await shown("c1 raised no alert");
  await shown("In the draft, event 2 started no run: it did not fit big: amount > 100 was false: amount is 50.");
  expect(await field("The key's events").locator(".content > span").allTextContents()).toContain("amount 50");
  await enter("card", "c2");
  await shown("Key c2 raised 1 alert");
  await enter("card", "c9");
  await shown("no event has the key c9");
  await button("Nearest miss").click();
  await shown(/^Key c\d raised/);
});

test("a spreadsheet's dates are asked about in the page's own words, and then read", async () => {
  await table.publish({ id: "big", pattern: over(10) }, 0);
  await open("try", "big");
  await drop("export.csv", "date,amount\n02/03/2024 09:30,50\n");
  await shown("No event can be read with these settings");
  expect(await field("Totals").count()).toBe(0);
  await drop("export.csv", "date,amount\n2024-03-01 09:00,5\n02/03/2024 09:30,50\n");
  await shown("add “Date order” dmy", region("One key's timeline"));
  await shown("The file raised no alert");
  await page.getByText("How the file is written").click();
  await field("Date order").selectOption("dmy");
  await shown("2024-03-02 09:30:00", region("Alerts"));
});

test("a version that someone else publishes meanwhile is told of, and nothing is overwritten", async () => {
  await table.publish({ id: "big", pattern: over(1) }, 0);
  await open("edit", "big");
  await field("Value").fill("30");
  await button("Publish…").click();
  await shown("From the live version 1");
  // At the last moment, since the dialog would else learn of it by itself.
  await page.route(
    "**/publish",
    (route) => table.publish({ id: "big", pattern: over(20) }, 1).then(() => route.continue()),
    { times: 1 },
  );
  await button("Publish version 2").click();
  await shown("Someone else has published meanwhile");
  await shown("amount is over 20", dialog());
  expect(await button("Publish version 3").isEnabled()).toBe(false);
  expect((await rows()).map(({ pattern }) => pattern)).toEqual([over(1), over(20)]);

  await dialog().getByRole("checkbox").check();
  await button("Publish version 3").click();
  await shown("Version 3 is published live");
  expect((await rows()).map(({ pattern }) => pattern)).toEqual([over(1), over(20), over(30)]);
});

test("a shadow is published, made live, compared, rolled back and switched off", async () => {
  await table.publish({ id: "big", pattern: over(1) }, 0);
  await open("edit", "big");
  await field("Value").fill("20");
  await publish(2, "Shadow");
  await shown("Shadow v2");
  await shown("Live v1");
  await publish(3);
  await link("History").click();
  await field("Compare").selectOption("Against version 1");
  await eventually(async () =>
    expect(await page.locator(".cm-deletedChunk").textContent()).toMatch(/amount is over 1$/),
  );
  expect(await page.locator(".cm-changedLine").textContent()).toMatch(/amount is over 20$/);
  await page.getByRole("button", { name: "Version 1" }).click();
  await button("Roll back to this…").click();
  await button("Roll back").click();
  await shown("Live v4");
  await button("Switch off…").click();
  await button("Switch off").click();
  await shown("Version 5 switches the rule off");
  expect((await rows()).slice(2).map(({ pattern }) => pattern)).toEqual([over(20), over(1), over(1)]);
  await link("Rules").click();
  await shown("Off", page.getByRole("row", { name: "big" }));
});

test("every recipe opens in the builder, and one is tried on its examples", async () => {
  const namesOf = ({ nodes }) => nodes.flatMap((node) => [node.name, ...(node.nodes ? namesOf(node) : [])]);
  for (const { name, pattern } of await readRecipes(join(ROOT, "rules/cookbook"))) {
    await open("cookbook");
    await page.getByRole("button", { name: new RegExp(`^${name} `) }).click();
    const vendors = canonicalPattern(pattern);
    await shown(/^Valid/, field("Verdict"));
    expect(await field("Name").evaluateAll((inputs) => inputs.map(({ value }) => value))).toEqual([
      ...Object.keys(vendors.aggregates ?? {}),
      ...namesOf(vendors),
    ]);
  }
  await link("Try").click();
  await button("Use the cookbook's examples").click();
  expect(Number(await figure("Alerts"))).toBeGreaterThan(0);
});

test("text from rules and events stays text", async () => {
  const markup = '<img src="x" class="injected"><b class="injected">&amp;';
  const nodes = [{ name: markup, condition: { expression: `note == '${markup}'` } }];
  await table.publish({ id: markup, pattern: JSON.stringify({ description: markup, nodes }) }, 0);
  await table.publish(
    { id: markup, pattern: JSON.stringify({ description: markup, nodes, options: { suppress: "1s" } }) },
    1,
  );
  const staysText = async (within) => {
    await shown(markup, within);
    expect(await page.locator(".injected").count()).toBe(0);
  };
  await open("rules");
  await staysText(page.getByRole("table"));
  await link(markup).click();
  await staysText(region("In plain words"));
  await link("History").click();
  await staysText(region("Version 2"));
  await link("Try").click();
  await drop(markup, JSON.stringify({ note: markup, [markup]: 1 }));
  await enter("Key fields", "note");
  await staysText(region("Alerts"));
  await shown(`${markup} raised 1 alert`);
  await staysText(field("Runs"));
});

test("100,000 events are tried with progress, and the draft can be changed meanwhile", async () => {
  await table.publish({ id: "big", pattern: over(998) }, 0);
  const lines = Array.from({ length: 100_000 }, (_, n) => `c${n % 5_000},${1.7e12 + n * 500},${n % 1_000}`);
  await open("try", "big");
  // On a fast machine the progress is gone before a test could look.
  await page.evaluate(() => {
    const look = () => (window.sawProgress ||= document.querySelector("progress")?.value > 0);
    new MutationObserver(look).observe(document.body, { subtree: true, attributes: true, childList: true });
  });
  await drop("day.csv", `card,time,amount\n${lines.join("\n")}`);
  await eventually(async () => expect(await page.evaluate(() => window.sawProgress)).toBe(true));
  await link("Edit").click();
  await field("Value").fill("997");
  await shown("amount is over 997");
  await link("Try").click();
  expect(await Promise.all(["Alerts", "Gained"].map(figure))).toEqual(["200", "+100"]);
});

test("the theme follows the system until one is chosen, which is kept", async () => {
  const isDark = () =>
    page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.documentElement).backgroundColor)) < 128);
  await open("rules");
  await shown("No rules yet");
  expect(await isDark()).toBe(false);
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await isDark()).toBe(true);
  await field("Theme").selectOption("Light");
  await page.reload();
  await shown("No rules yet");
  expect(await isDark()).toBe(false);
});

test("when the studio stops, the page says so and keeps the draft", async () => {
  await table.publish({ id: "big", pattern: over(1) }, 0);
  await open("edit", "big");
  await field("Value").fill("77");
  await studio.stop();
  await shown("The studio does not answer");
  await page.goto("about:blank");
  studio = await startStudio(["--port", new URL(studio.url).port], cwd);
  await open("edit", "big");
  expect(await field("Value").inputValue()).toBe("77");
});

test("repeats, groups, moves and the rule's settings all reach the JSON", async () => {
  await open("edit");
  await field("Rule id").fill("all");
  const [first, group] = [region("Step 1"), region("Step 2")];
  await field("How often").selectOption("Between");
  await field("At most").fill("");
  await field("At most").pressSequentially("12");
  await field("Between repeats").selectOption("In a row");
  await first.getByText("Limits on the repeats").click();
  await field("Each repeat within").fill("5s");
  await field("Take as many as there are").check();
  await compare(field("Stop repeating at"), "Comparison", "type", "starts with", "7");
  await button("Add: Group of steps").click();
  await button("Add: Step", group).click();
  for (const number of ["1", "2.1", "2.2"])
    await field("Form", region(`Step ${number}`))
      .first()
      .selectOption("Any event");
  await field("Optional", region("Step 2.2")).check();
  await button("Move up", region("Step 2.2")).click();
  await field("Order", group).first().selectOption("comes straight after");
  await field("Expires after").fill("1h");
  await field("Counted from").selectOption("Each step's event");
  await field("Expires after").fill("");
  await field("Expires after").fill("2 hours");
  await field("For each").fill("card, shop.id");
  await field("After a match").selectOption("Go on from a step's last event");
  await field("That step").selectOption("step2");
  await field("After an alert, stay quiet for").fill("1d");
  await page.getByText("Final check, timeouts and delivery").click();
  await page.getByRole("textbox", { name: /^Final check/ }).fill("countOf('step1') > 2");
  await field("Runs that expire").selectOption("The furthest reported");
  await publish(1);
  expect(canonicalPattern((await rows())[0].pattern)).toMatchObject({
    nodes: [
      {
        quantifier: {
          properties: ["TIMES", "GREEDY"],
          consumingStrategy: "STRICT",
          times: { from: 1, to: 12, windowTime: { unit: "SECONDS", size: 5 } },
          untilCondition: { expression: "type.startsWith('7')" },
        },
      },
      { nodes: [{ name: "step3", quantifier: { properties: ["SINGLE", "OPTIONAL"] } }, { name: "step2" }] },
    ],
    edges: [{ type: "STRICT" }],
    window: { type: "PREVIOUS_AND_CURRENT", time: { unit: "HOURS", size: 2 } },
    afterMatchStrategy: { type: "SKIP_TO_LAST", patternName: "step2" },
    options: {
      keyBy: ["card", "shop.id"],
      suppress: { unit: "DAYS", size: 1 },
      having: { expression: "countOf('step1') > 2" },
      timeouts: "furthest",
    },
  });
});

describe.each(["MySQL", "the Data API"])("on %s", (way) => {
  let database, api;
  beforeAll(async () => {
    database = await startMysql();
    api = way === "MySQL" ? undefined : await startDataApi(database);
    await database.query(readFileSync(join(ROOT, "rules/schema.sql"), "utf8"));
  });
  afterAll(async () => {
    await api?.close();
    await database?.close();
  });

  test("a rule of the table is edited and published, and a failure of the table is told", async () => {
    await database.query("INSERT INTO rules (id, version, pattern) VALUES ('big', 1, ?)", [over(1)]);
    const settings = Object.entries(api?.settings ?? { database: database.url });
    const flags = settings.flatMap(([name, value]) => [`--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`, value]);
    await studio.stop();
    studio = await startStudio(flags, cwd, api?.env);
    await open("rules");
    await link("big").click();
    expect(await page.getByRole("banner").textContent()).not.toContain("root");
    await field("Value").fill("2");
    await publish(2);
    expect(await database.query("SELECT pattern FROM rules WHERE version = 2")).toEqual([{ pattern: over(2) }]);
    await database.query("RENAME TABLE rules TO moved");
    await shown("may be out of date");
    await database.query("RENAME TABLE moved TO rules");
    await page.getByText("may be out of date").waitFor({ state: "detached" });
  });
});
