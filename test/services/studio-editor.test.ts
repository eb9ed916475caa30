import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { openRuleTable } from "../../lib/catalog/open-table";
import { shortPattern } from "../../lib/rule/yaml/write-short-form";
import { startStudio } from "../studio/start";
import { CLI } from "../support/cli";
import { launchBrowser, launchFirefox } from "./support/browser";
import { locatorsOf } from "./support/locators";

const PATIENCE = 30_000;
const LOGINS = `# Owned by the accounts team.
within: 10m
steps:
  # Guesses.
  - failed logins: { where: ok == false, times: 3+ }
  - transfer: amount > 500 # euros
`;
const VENDORS = JSON.stringify({
  ticket: 7,
  nodes: [{ name: "admin", condition: { expression: "string.startsWith(url, '/admin') && user != nil" } }],
});

let browser, context, cwd, studio, table, page, complaints;

const { button, link, region, field, shown } = locatorsOf(() => page);
const hasFocus = (target) => target.evaluate((element) => element === document.activeElement);
const textOf = async (label = "Pattern YAML") => (await field(label).locator(".cm-line").allTextContents()).join("\n");
const faultOf = (input) =>
  input.evaluate((element) => element.parentElement.querySelector(".field-fault")?.textContent);
const published = async (id) =>
  (await table.rows()).filter((row) => row.id === id).toSorted((a, b) => a.version - b.version);

async function eventually(read, check) {
  for (const end = Date.now() + PATIENCE; ; await sleep(50)) {
    try {
      return check(expect(await read()));
    } catch (error) {
      if (Date.now() > end) throw error;
    }
  }
}

async function openTab(hash) {
  const tab = await context.newPage();
  tab.setDefaultTimeout(PATIENCE);
  tab.on("pageerror", (error) => complaints.push(error.stack));
  await tab.goto(`${studio.url}#${hash}`);
  return tab;
}

async function openRule(pattern) {
  await table.publish({ id: "r", pattern }, 0);
  page = await openTab("edit?id=r");
  await shown(/^Valid/, field("Verdict"));
}

/** Replaces a field's text one key at a time, and leaves the field. */
async function retype(input, text) {
  await input.page().bringToFront();
  await input.press("ControlOrMeta+a");
  await input.press("Backspace");
  await input.pressSequentially(text);
  await input.press("Tab");
}

/** Goes through the browser's own clipboard. */
async function pasteOver(editor, text) {
  await page.evaluate((value) => {
    const area = document.body.appendChild(Object.assign(document.createElement("textarea"), { value }));
    area.focus();
    area.select();
  }, text);
  await page.keyboard.press("ControlOrMeta+c");
  await editor.press("ControlOrMeta+a");
  await editor.press("ControlOrMeta+v");
}

async function compare(within, name, operator, value) {
  await button("Comparison", within).first().click();
  await eventually(
    () => hasFocus(field("Field", within).first()),
    (is) => is.toBe(true),
  );
  await page.keyboard.type(name);
  await field("Comparison", within).first().selectOption({ label: operator });
  await field("Value", within).first().pressSequentially(value);
}

async function publish(version, tab = page) {
  await button("Publish…", tab).click();
  await button(`Publish version ${version}`, tab).click();
  await shown(`Version ${version} is published`, tab);
}

/** The field holds the text and an error, the rule is not valid, and Publish leads back to the field. */
async function expectRefused(input, text) {
  await shown(/error/, field("Verdict"));
  await button("Publish…").click();
  await eventually(
    () => hasFocus(input),
    (is) => is.toBe(true),
  );
  expect([await input.inputValue(), await faultOf(input)]).toEqual([text, expect.any(String)]);
  expect(await page.getByRole("dialog").count()).toBe(0);
}

async function expectWritten(part) {
  await eventually(textOf, (text) => text.toContain(part));
  await shown(/^Valid/, field("Verdict"));
}

beforeAll(() =>
  execFileSync(process.execPath, ["scripts/build-studio.mjs", dirname(CLI)], { cwd: join(__dirname, "../..") }),
);

describe.each([
  ["Chromium", launchBrowser],
  ["Firefox", launchFirefox],
])("in %s", (_, launch) => {
  beforeAll(async () => (browser = await launch()));
  afterAll(() => browser?.close());
  beforeEach(async () => {
    cwd = mkdtempSync(join(tmpdir(), "studio-"));
    studio = await startStudio([], cwd);
    table = await openRuleTable(join(cwd, ".lambda-cep/rules.db"));
    context = await browser.newContext({ viewport: { width: 1280, height: 900 } });
    complaints = [];
  });
  afterEach(async () => {
    await Promise.all([context?.close(), studio.stop(), table.close()]);
    rmSync(cwd, { recursive: true });
    expect(complaints).toEqual([]);
  });

  test("a time, a count or a name is taken whole, or stays with its error, also over a reload", async () => {
    await openRule(LOGINS);
    const [expiry, times, name] = [field("Expires after"), field("Times"), field("Name", region("Step 2"))];
    for (const [input, wrong, right, written] of [
      [expiry, ["2 months", "1h30", "0"], "1 week", "within: 7d"],
      [times, ["2.5"], "1,000", "times: 1000+"],
      [name, ["failed logins", ""], "drain", "- drain: amount"],
    ]) {
      for (const text of wrong) {
        await retype(input, text);
        await expectRefused(input, text);
      }
      await retype(input, right);
      await expectWritten(written);
    }
    await retype(expiry, "2 months");
    await link("Try").click();
    await shown("Expires after: Months and years differ");
    await page.reload();
    await expectRefused(expiry, "2 months");
    await retype(expiry, "60d");
    await publish(2);
    expect((await published("r"))[1].pattern).toBe(
      LOGINS.replace("10m", "60d").replace("3+", "1000+").replace("transfer", "drain"),
    );
  });

  test("a value is the number that was meant, or an error; nothing that is half filled in is valid", async () => {
    await openRule(LOGINS);
    const [name, value] = ["Field", "Value"].map((label) => field(label, region("Step 2")));
    for (const [text, number] of Object.entries({ "1,000": 1000, ".5": 0.5, "2e3": 2000 })) {
      await retype(value, text);
      await expectWritten(`amount > ${number} #`);
    }
    for (const text of ["$1000", ""]) {
      await retype(value, text);
      await expectRefused(value, text);
    }
    await retype(value, "5");
    await retype(name, "");
    await expectRefused(name, "");
    await retype(name, "amount");

    for (const [addition, card] of [
      ["Step", "Step 3"],
      ["Group of steps", "Step 3.1"],
    ]) {
      await shown(/^Valid/, field("Verdict"));
      await button(`Add: ${addition}`).click();
      await shown("Say which events this step takes", region(card));
      await shown("1 error", field("Verdict"));
      await button("Remove step", region("Step 3")).first().click();
    }
  });

  test("a choice that is changed back, or a count on its way to another, loses nothing", async () => {
    await openRule(LOGINS.replace("amount > 500 # euros", "{ where: amount > 500, times: 3+ }"));
    const card = region("Step 2");
    await field("Order", card).selectOption("must not happen");
    await expectWritten("transfer: { without: amount > 500 }");
    await field("Order", card).selectOption("comes later");
    await expectWritten("transfer: { where: amount > 500, times: 3+ }");
    await field("How often", card).selectOption("Between");
    await retype(field("At most", card), "5");
    for (const key of ["End", "2", "Home", "Delete"]) await field("Times", card).press(key);
    await expectWritten("times: 2-5");
  });

  test("the vendor's JSON is shown in the short form, is translated to Groovy, and stays JSON", async () => {
    await openRule(VENDORS);
    expect(await textOf("Translation")).toContain("  - admin: string.startsWith(url, '/admin')");
    await field("Form", region("Step 1")).first().selectOption("Groovy expression");
    await shown("url.startsWith('/admin') && user != null", field("Translation"));
    await publish(2);
    expect(JSON.parse((await published("r"))[1].pattern)).toEqual({
      ticket: 7,
      nodes: [{ name: "admin", condition: { type: "GROOVY", expression: "url.startsWith('/admin') && user != null" } }],
    });
  });

  test("the builder and the text have one undo history", async () => {
    await openRule(VENDORS);
    await button("Edit the JSON").click();
    const states = [await textOf("Pattern JSON")];
    const remember = async (part) => {
      await eventually(
        () => textOf("Pattern JSON"),
        (text) => text.toContain(part),
      );
      states.push(await textOf("Pattern JSON"));
    };
    await field("Pattern JSON").press("ControlOrMeta+Home");
    await page.keyboard.press("ArrowRight");
    await page.keyboard.insertText('"description": "Typed",');
    await remember("Typed");
    await field("Expires after").fill("5m");
    await remember("MINUTES");
    for (const [keys, state] of [
      ["z", 1],
      ["z", 0],
      ["Shift+z", 1],
      ["Shift+z", 2],
    ]) {
      await field("Pattern JSON").press(`ControlOrMeta+${keys}`);
      await eventually(
        () => textOf("Pattern JSON"),
        (text) => text.toBe(states[state]),
      );
    }
    await field("Expires after").press("ControlOrMeta+z");
    await eventually(
      () => field("Expires after").inputValue(),
      (text) => text.toBe(""),
    );
    expect(await field("Description").inputValue()).toBe("Typed");
  });

  test("a rule with an aggregate, steps in any order, sources, a list and alert details is built by typing", async () => {
    page = await openTab("edit");
    await field("Rule id").pressSequentially("built");
    await button("Add: Aggregate").click();
    const figure = region("Aggregate 1");
    await field("Figure", figure).selectOption("Total");
    await field("Of", figure).pressSequentially("amount");
    await retype(field("Name", figure), "spent");
    await compare(region("Step 1"), "spent", "is over", "1,000");
    await button("Add: Steps in any order").click();
    await compare(region("Step 2.1"), "amount", "is one of", "1, 2");
    await compare(region("Step 2.2"), "payee", "is on the list", "blocked");
    await field("At least").pressSequentially("1");
    await region("Step 2.2").getByText("Its own source or key").click();
    await field("Key", region("Step 2.2")).pressSequentially("payer");
    await field("Source", region("Step 2.2")).pressSequentially("payments");
    for (const [label, text] of Object.entries({
      "For each": "user",
      "Expires after": "1d",
      "Warm up for": "30d",
      Tags: "a, b",
    }))
      await field(label).pressSequentially(text);
    await field("Message").pressSequentially("{spent} in {countOf('step1')}");
    await field("Severity").selectOption("High");
    await button("A value, such as a score").click();
    await field("Its number or expression").pressSequentially("40");
    await retype(field("Name", figure), "amountSpent");
    await retype(field("Name", region("Step 1")), "large");
    await button("Remove aggregate").click();
    await shown("still uses amountSpent", figure);
    await shown("make the list blocked under Lists");
    expect(await field("Field", region("Step 1")).inputValue()).toBe("amountSpent");
    await field("Comparison", region("Step 2.2")).selectOption("is");
    await publish(1);
    expect(shortPattern((await published("built"))[0].pattern)).toEqual({
      ...{ by: "user", within: "1d", warmUp: "30d" },
      aggregates: { amountSpent: { sum: "amount", window: "1h" } },
      steps: [
        { large: "amountSpent > 1000" },
        {
          group1: {
            atLeast: 1,
            anyOrder: [
              { step2: "amount in [1, 2]" },
              { step3: { from: "payments", by: "payer", where: "payee == 'blocked'" } },
            ],
          },
        },
      ],
      alert: {
        severity: "high",
        tags: ["a", "b"],
        message: "{amountSpent} in {countOf('large')}",
        values: { value1: 40 },
      },
    });
  });

  test("two tabs that edit one rule keep a draft each, through a reload and the other's publish", async () => {
    await openRule(LOGINS);
    await retype(field("Description"), "mine");
    const other = await openTab("edit?id=r");
    await retype(field("Description", other), "theirs");
    await shown("another draft of this rule", other);
    await publish(2, other);
    await page.bringToFront();
    await page.reload();
    expect(await field("Description").inputValue()).toBe("mine");
    await page.close();
    await button("Open that draft", other).click();
    await eventually(
      () => field("Description", other).inputValue(),
      (text) => text.toBe("mine"),
    );
  });

  test("each new rule has a draft of its own, and a draft of the first stored format is still there", async () => {
    page = await openTab("rules");
    const label = await page.getByText(/^Table: /).getAttribute("title");
    const stored = [
      JSON.stringify(["draft", 1, label, null, null]),
      JSON.stringify({ id: "old", pattern: VENDORS, latest: 0 }),
    ];
    await page.evaluate(([key, value]) => localStorage.setItem(key, value), stored);
    for (const id of ["one", "two"]) {
      await link("New rule").click();
      await field("Rule id").pressSequentially(id);
      await link("Rules").click();
    }
    await link("Cookbook").click();
    await page.getByRole("button", { name: /^card-velocity/ }).click();
    await publish(1);
    await link("Rules").click();
    await eventually(
      () => page.getByText("is not published yet").allTextContents(),
      (all) => all.toEqual(["two", "one", "old"].map((id) => expect.stringContaining(`, ${id},`))),
    );
    await link("Go on editing it").last().click();
    expect(await field("Name").inputValue()).toBe("admin");
  });

  test("Discard asks, gives the focus back, and can be undone", async () => {
    await openRule(LOGINS);
    await retype(field("Description"), "mine");
    for (const [answer, left] of [
      ["Cancel", "mine"],
      ["Discard", ""],
    ]) {
      await button("Discard draft").click();
      await button(answer, page.getByRole("dialog")).click();
      await eventually(
        () => hasFocus(button("Discard draft")),
        (is) => is.toBe(true),
      );
      expect(await field("Description").inputValue()).toBe(left);
    }
    await button("Undo").click();
    await eventually(
      () => field("Description").inputValue(),
      (text) => text.toBe("mine"),
    );
  });

  test("a message opens its setting, and an error in pasted text leads to its line", async () => {
    await openRule(LOGINS.replace("500", "lastOf('failed logins', 'amount')"));
    await page.getByRole("button", { name: /tick “Alert at once”/ }).click();
    await eventually(
      () => hasFocus(page.getByRole("checkbox", { name: /^Alert at once/ })),
      (is) => is.toBe(true),
    );

    for (const [label, pasted, faulty] of [
      ["Pattern YAML", '{\n  "nodes": [\n    { "name": oops }\n  ]\n}', "oops"],
      ["Pattern JSON", "by: card\nwhen: a > 1\nsupress: 1h\n", "supress"],
    ]) {
      await pasteOver(field(label), pasted);
      await shown(faulty === "oops" ? "not valid JSON" : "did you mean suppress", region("In plain words"));
      await button("Line 3").click();
      const lineOfCursor = () =>
        page.evaluate(
          () =>
            document.activeElement.isContentEditable &&
            getSelection().anchorNode.parentElement.closest(".cm-line")?.textContent,
        );
      await eventually(lineOfCursor, (line) => line.toContain(faulty));
    }
  });

  test.each([360, 430, 1280])(
    "at %d px, nested cards show whole names and values, and nothing sticks out",
    async (width) => {
      await openRule(`within: 1h
steps:
  - first: a == 1
  - the outer group:
      steps:
        - second: a == 2
        - account changes:
            anyOrder:
              - password changed: change_kind == 'new_password'
              - payee added: change_kind == 'new_payee'
`);
      await page.setViewportSize({ width, height: 800 });
      const cutOff = await page.evaluate(() => [
        ...[...document.querySelectorAll(".editor input[type=text]")]
          .filter((input) => input.value && input.scrollWidth > input.clientWidth)
          .map(({ value }) => value),
        ...(document.documentElement.scrollWidth > innerWidth ? ["the page"] : []),
      ]);
      expect(cutOff).toEqual([]);
    },
  );
});
