import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openSink } from "../../lib/connectors/sinks/open";
import { message, messages } from "../connectors/sinks/messages";
import { startDataApi } from "./support/data-api";
import { startMysql } from "./support/mysql";
import { startPostgres } from "./support/postgres";

describe.each([
  ["MySQL", startMysql, false],
  ["MySQL behind the Data API", startMysql, true],
  ["PostgreSQL behind the Data API", startPostgres, true],
])("%s", (_name, start, viaApi) => {
  let database, api, sink;
  const create = (change = (text) => text) =>
    database.query(change(readFileSync(join(__dirname, `../../rules/sinks/alerts.${database.dialect}.sql`), "utf8")));
  const stored = () => database.query("SELECT id, kind, rule_id, CONCAT(body, '') AS body FROM cep_alerts");

  beforeAll(async () => {
    database = await start();
    api = viaApi ? await startDataApi(database) : undefined;
    Object.assign(process.env, api?.env);
    sink = await openSink("sql:cep_alerts", { database: api?.settings ?? { database: database.url } });
  });
  beforeEach(() => database.query("DROP TABLE IF EXISTS cep_alerts"));
  afterAll(async () => {
    await sink?.close();
    await api?.close();
    await database?.close();
  });

  test("keeps one row for each id, with the body as it was sent", async () => {
    await create();
    const odd = String.raw`{"id":9007199254740993, "text":"😀 ' :p0 ? $1 \u0000 \\"}`;
    const quotes = JSON.stringify('"'.repeat(sink.maxBytes / 2 - 1));
    const sent = [
      ...messages(250),
      message("M0", { body: odd, kind: "late", ruleId: undefined }),
      message("largest", { body: quotes }),
    ];
    expect(await sink.send(sent.slice(0, 120))).toEqual([]);
    expect(await sink.send([sent[130], ...sent.slice(100)])).toEqual([]);
    const rows = await stored();
    expect(rows).toHaveLength(sent.length);
    expect(new Map(rows.map(({ id, ...row }) => [id, row]))).toEqual(
      new Map(sent.map(({ id, kind, ruleId = null, body }) => [id, { kind, rule_id: ruleId, body }])),
    );
  });

  test("refuses only the value that a column cannot hold", async () => {
    await create((text) => text.replace("MEDIUMTEXT", "JSON"));
    expect(await sink.send(messages(5, (i) => (i === 3 ? { body: "{" } : {})))).toMatchObject([{ id: "m3" }]);
    expect((await stored()).map(({ id }) => id).sort()).toEqual(["m0", "m1", "m2", "m4"]);
  });

  test("a missing table is a temporary failure", async () => {
    await expect(sink.send([message("a")])).rejects.toThrow(/cannot send to the table cep_alerts: .*exist/);
    await create();
    expect(await sink.send([message("a")])).toEqual([]);
  });
});
