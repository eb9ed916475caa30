import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "yaml";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
import { SampleFile } from "../../lib/studio/sample-file";
import { serveStudio } from "../../lib/studio/server";

const COOKBOOK = join(__dirname, "../../rules/cookbook");
const over = (limit, more = {}) =>
  JSON.stringify({ nodes: [{ name: "big", condition: { expression: `amount > ${limit}` } }], ...more });

let folder, table, server;

async function start({ selection = {}, reading = {} } = {}) {
  await server?.close();
  const context = { table, tableLabel: "rules", selection, sample: new SampleFile(reading), cookbookFolder: COOKBOOK };
  server = await serveStudio({ context, pageFolder: folder, port: 0 });
}

beforeEach(async () => {
  folder = mkdtempSync(join(tmpdir(), "studio-"));
  writeFileSync(join(folder, "index.html"), '<link nonce="{nonce}">');
  table = openSqliteTable(join(folder, "rules.db"), { create: true });
  server = undefined;
  await start();
});

afterEach(async () => {
  await Promise.all([server.close(), table.close()]);
  rmSync(folder, { recursive: true });
});

/** Always to the studio's own socket. A path that starts with a slash has no token put before it. */
function send(path, { method = "POST", headers = {}, body = "" } = {}) {
  const { port, pathname } = new URL(server.url);
  const options = {
    host: "127.0.0.1",
    port,
    method,
    headers,
    agent: false,
    path: path.startsWith("/") ? path : pathname + path,
  };
  return new Promise((resolve, reject) => {
    request(options, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, text });
    })
      .on("error", reject)
      .end(body);
  });
}

const linesOf = ({ text }) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
const ask = async (name, input = {}) => linesOf(await send(name, { body: JSON.stringify(input) })).at(-1);
const upload = async (body) => linesOf(await send("events?name=day", { body })).at(-1).result;
const publish = (pattern, latest, more = {}) => ask("publish", { id: "big", pattern, latest, shadow: false, ...more });
const patterns = async () =>
  (await table.rows()).toSorted((a, b) => a.version - b.version).map(({ pattern }) => pattern);

describe("admission", () => {
  const body = JSON.stringify({ id: "big", pattern: over(1), latest: 0, shadow: false });

  test("the link is on loopback, with a long token that is new at each start", async () => {
    const first = server.url;
    await start();
    expect(first).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[\w-]{24}\/$/);
    expect(new URL(server.url).pathname).not.toBe(new URL(first).pathname);
  });

  test.each(["/", "/publish", "//publish", `/${"a".repeat(24)}/publish`])(
    "%s has no token, and is refused",
    async (path) => {
      expect((await send(path, { body })).status).toBe(401);
      expect(await send(path, { method: "GET" })).toMatchObject({
        status: 401,
        text: expect.stringContaining("open the whole link"),
      });
      expect(await patterns()).toEqual([]);
    },
  );

  test.each([
    { host: "studio.example" },
    { host: "127.0.0.1.example" },
    { host: "studio.example", origin: "http://studio.example" },
    { origin: "http://studio.example" },
    { origin: "http://127.0.0.1:1" },
    { origin: "null" },
  ])("the headers %j are refused, even with the token", async (headers) => {
    expect((await send("publish", { headers, body })).status).toBe(403);
    expect(await patterns()).toEqual([]);
  });

  test("its own page is admitted, also through a tunnel", async () => {
    const headers = { host: "localhost:9000", origin: "http://localhost:9000" };
    expect((await send("publish", { headers, body })).status).toBe(200);
    expect(await patterns()).toEqual([over(1)]);
  });

  test("the page may load only its own files, with a new nonce each time", async () => {
    const [one, two] = [await send("", { method: "GET" }), await send("", { method: "GET" })];
    const [, nonce] = /nonce="(.+)"/.exec(one.text);
    expect(one.headers["content-security-policy"]).toContain(
      `default-src 'none'; script-src 'self'; style-src 'self' 'nonce-${nonce}'`,
    );
    expect(two.text).not.toBe(one.text);
  });

  test.each([
    ["GET", "rules.db", "", 404, "no such page"],
    ["GET", "main.js", "", 500, "npm run build"],
    ["PUT", "rules", "", 405, "only GET and POST"],
    ["POST", "constructor", "{}", 404, "no such procedure"],
    ["POST", "rules", "{", 400, "JSON"],
    ["POST", "history", '{"id": 7}', 400, "at id"],
    ["POST", "reading", '{"timeUnit": "days"}', 400, "at timeUnit"],
    ["POST", "recipeEvents", '{"recipe": "../index"}', 404, "no cases"],
    ["POST", "trial", JSON.stringify({ id: "a", pattern: over(1) }), 422, "no event file"],
  ])("%s %s with %j gets %i", async (method, path, body, status, cause) => {
    expect(await send(path, { method, body })).toMatchObject({ status, text: expect.stringContaining(cause) });
  });

  test("a file over the limit is refused before it is read", async () => {
    const answer = await send("events", { headers: { "content-length": 256_000_001 } });
    expect(answer).toMatchObject({ status: 413, text: expect.stringContaining("256,000,001 (limit 256,000,000)") });
  });
});

describe("publishing", () => {
  test("inserts the next version, live or as a shadow", async () => {
    expect((await publish(` ${over(1)}\n`, 0)).result).toMatchObject({ version: 1, inserted: true });
    await publish(over(2), 1, { shadow: true });
    expect((await ask("rules")).result).toMatchObject([{ id: "big", latest: 2, live: 1, shadow: 2 }]);
    await publish(over(2, { options: { shadow: true } }), 2);
    expect(await patterns()).toEqual([over(1), over(2, { options: { shadow: true } }), over(2)]);
    expect((await ask("rules")).result).toEqual([expect.not.objectContaining({ shadow: 2 })]);
  });

  test("of authors who saw the same version, one wins, and the others are told", async () => {
    await publish(over(1), 0);
    const answers = await Promise.all([2, 3, 4].map((limit) => publish(over(limit), 1)));
    const winner = answers.findIndex(({ result }) => result);
    expect(answers.flatMap(({ error }) => error?.status ?? [])).toEqual([409, 409]);
    expect(await patterns()).toEqual([over(1), over(winner + 2)]);
  });

  test.each([
    ["publish", { pattern: over(9), shadow: false }],
    ["rollback", { to: 1 }],
    ["disable", {}],
  ])("%s changes nothing once someone else has published", async (name, input) => {
    await publish(over(1), 0);
    await table.publish({ id: "big", pattern: over(2) }, 1);
    expect((await ask(name, { id: "big", latest: 1, ...input })).error).toMatchObject({
      status: 409,
      message: expect.stringContaining("nothing was inserted"),
    });
    expect(await patterns()).toEqual([over(1), over(2)]);
  });

  test("a rule that is not valid is refused with its place", async () => {
    expect((await publish(over("*"), 0)).error.message).toContain("$.nodes[0].condition.expression");
    expect(await patterns()).toEqual([]);
  });

  test("the history tells of refused versions, switching off and rolling back", async () => {
    await publish(over(1), 0);
    await table.publish({ id: "big", pattern: "{" }, 1);
    expect((await ask("rules")).result).toMatchObject([{ live: 1, refused: [2], isOff: false }]);
    await ask("disable", { id: "big", latest: 2 });
    expect((await ask("rules")).result).toMatchObject([{ isOff: true }]);
    await ask("rollback", { id: "big", latest: 3, to: 1 });
    expect((await ask("history", { id: "big" })).result).toMatchObject({
      summary: { live: 4, isOff: false },
      versions: [
        { version: 4, pattern: over(1), reading: expect.stringContaining("amount is over 1"), errors: [] },
        { version: 3, enabled: false },
        { version: 2, reading: "", errors: [expect.stringContaining("not valid JSON")] },
        { version: 1 },
      ],
    });
  });

  test("a version whose time has not come is scheduled, not live", async () => {
    await publish(over(1), 0);
    await table.publish({ id: "big", pattern: over(2), effectiveAt: Date.now() + 3_600_000 }, 1);
    expect((await ask("rules")).result).toMatchObject([{ live: 1, scheduled: [2] }]);
  });

  test("a studio for one tenant neither shows nor changes another's rules", async () => {
    await publish(over(1), 0, { tenant: "north" });
    await start({ selection: { tenant: "south" } });
    expect((await ask("rules")).result).toEqual([]);
    expect((await publish(over(2), 1, { tenant: "north" })).error.status).toBe(403);
    expect((await publish(over(3), 0, { tenant: "south" })).result.version).toBe(1);
  });
});

describe("trying", () => {
  const CSV = "card,time,amount\nc1,2025-01-01T00:00:00Z,5\nc1,2025-01-01T00:01:00Z,50\nc2,2025-01-01T00:02:00Z,500\n";

  test("a file gives its fields, and its time field is found", async () => {
    expect(await upload(CSV)).toMatchObject({
      file: { name: "day", events: 3 },
      reading: { timeField: "time" },
      fields: [
        { path: ["card"], type: "text", values: ["c1", "c2"] },
        { path: ["time"] },
        { path: ["amount"], type: "number" },
      ],
    });
  });

  test("a file without a header is read once its columns are given, and settings add up", async () => {
    await upload(CSV.slice(CSV.indexOf("\n") + 1));
    await ask("reading", { columns: ["card", "time", "amount"], sort: true });
    const { result } = await ask("reading", { key: ["card"], sort: null });
    expect(result.file.events).toBe(3);
    expect(result.reading).toEqual({ columns: ["card", "time", "amount"], timeField: "time", key: ["card"] });
  });

  test.each([
    ["13/03/2024 09:30", "dmy"],
    ["3/13/24 9:30", "mdy"],
  ])("a spreadsheet's %s is found to be the time, and is read once its order is set", async (time, dateOrder) => {
    const totals = async () => (await ask("trial", { id: "big", pattern: over(1) })).result.totals;
    expect((await upload(`date,amount\n${time},5\n`)).reading.timeField).toBe("date");
    expect((await totals()).notices).toMatchObject([{ firstReason: expect.stringContaining("--date-order") }]);
    await ask("reading", { dateOrder });
    expect(await totals()).toMatchObject({ alerts: 1, from: Date.UTC(2024, 2, 13, 9, 30) });
  });

  test("the next file keeps the key, if it has those fields", async () => {
    await upload(CSV);
    await ask("reading", { key: ["card"] });
    expect((await upload(CSV)).reading.key).toEqual(["card"]);
    expect((await upload('{"user": 1}')).reading.key).toBeUndefined();
  });

  test("an empty file says so", async () => {
    expect((await upload("")).error).toBe("the file holds no events");
  });

  test("a fault has its line, and what only the sample shows is a warning", async () => {
    await upload(CSV);
    const check = async (pattern) => (await ask("check", { pattern })).result;
    expect(await check(`\n\n${over("*")}`)).toMatchObject({ isValid: false, faults: [{ severity: "error", line: 3 }] });
    const slip = await check(over(1).replace("amount", "amuont"));
    expect(slip.isValid).toBe(true);
    expect(slip.faults).toContainEqual(
      expect.objectContaining({ severity: "warning", message: expect.stringContaining("did you mean amount") }),
    );
  });

  test("the draft is compared with the live version, not the highest, and a key is explained", async () => {
    await start({ reading: { key: ["card"] } });
    await publish(over(100), 0);
    await publish(over(1), 1, { shadow: true });
    await upload(CSV);
    expect((await ask("trial", { id: "big", pattern: over(10) })).result).toMatchObject({
      totals: { events: 3, alerts: 2 },
      live: { result: { ruleVersion: 1 }, changes: { gained: 1, lost: 0, kept: 1 } },
    });
    const { result } = await ask("explanation", { id: "big", pattern: over(100), key: ["c1"] });
    expect(result).toMatchObject({
      totals: { events: 2, alerts: 0 },
      nearestMiss: { event: 2, reason: expect.stringContaining("amount > 100") },
    });
  });

  test("of a key with many runs, those at the picked alert are drawn", async () => {
    await upload(Array.from({ length: 100 }, (_, n) => JSON.stringify({ time: 1e12 + n, amount: 5 })).join("\n"));
    const { result } = await ask("explanation", { id: "big", pattern: over(1), key: [], at: 1e12 + 90 });
    expect(result).toMatchObject({ totals: { alerts: 100 }, runs: [{ taken: [{ event: 91 }] }] });
  });

  test("a long trial tells of its progress, and other requests are answered meanwhile", async () => {
    await upload('{"amount":1}\n'.repeat(30_000));
    const { body } = await fetch(`${server.url}trial`, {
      method: "POST",
      body: JSON.stringify({ id: "a", pattern: over(5) }),
    });
    let text = "";
    const reading = (async () => {
      for await (const piece of body.pipeThrough(new TextDecoderStream())) text += piece;
    })();
    await ask("session");
    expect(text).not.toContain("result");
    await reading;
    expect(linesOf({ text })[0].events).toBeLessThan(30_000);
    expect(linesOf({ text }).at(-1).result.totals.events).toBe(30_000);
  });

  test("each recipe raises on its examples the alerts that its cases expect", async () => {
    const recipes = (await ask("cookbook")).result;
    expect(new Set(recipes.map(({ file }) => file)).size).toBe(readdirSync(COOKBOOK).length / 2);
    for (const { name, pattern } of recipes.filter(({ name, file }) => name === file)) {
      const { cases } = parse(readFileSync(join(COOKBOOK, `${name}.cases.yaml`), "utf8"));
      const expected = cases.reduce(
        (sum, { alerts }) => sum + (alerts.filter?.(({ rule = name }) => rule === name).length ?? alerts),
        0,
      );
      await ask("recipeEvents", { recipe: name });
      const { totals } = (await ask("trial", { id: name, pattern })).result;
      // A case may stop the clock early, while a trial lets every window end.
      expect([name, Math.min(totals.alerts, expected), totals.notices]).toEqual([name, expected, []]);
    }
  });
});
