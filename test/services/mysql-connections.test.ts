import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SecretsManager } from "@aws-sdk/client-secrets-manager";
import { openRuleTable } from "../../lib/catalog/open-table";
import { Refresher } from "../../lib/catalog/refresh";
import { MemorySnapshots } from "../catalog/memory-snapshots";
import { pattern } from "../catalog/rows";
import { startDataApi } from "./support/data-api";
import { startMoto } from "./support/moto";
import { startMysql } from "./support/mysql";

let database, api, moto;
const tables = [];

beforeAll(async () => {
  [database, moto] = [await startMysql({ own: true }), await startMoto()];
  api = await startDataApi(database);
  Object.assign(process.env, api.env, { AWS_ENDPOINT_URL: moto.url });
  await database.query(readFileSync(join(__dirname, "../../rules/schema.sql"), "utf8"));
});
beforeEach(() => database.query("DELETE FROM rules"));
afterEach(() => Promise.all(tables.splice(0).map((table) => table.close())));
afterAll(async () => {
  await api?.close();
  await Promise.all([database?.close(), moto?.stop()]);
});

const open = async (settings) => tables[tables.push(await openRuleTable(settings)) - 1];
const insert = (id) => database.query("INSERT INTO rules (id, version, pattern) VALUES (?, 1, ?)", [id, pattern()]);

async function addReader(name, password, requirement = "") {
  await database.query(`CREATE USER ? IDENTIFIED BY ? ${requirement}`, [name, password]);
  await database.query("GRANT SELECT ON rules TO ?", [name]);
}

test("TLS checks the server's authority and name, unless the URL says not to", async () => {
  await addReader("tls", "pw", "REQUIRE SSL");
  const read = async (options) => (await open(`${database.url}?user=tls&password=pw&${options}`)).rows();
  // The certificate that MySQL makes for itself names no host.
  const ca = `sslCa=${join(database.folder, "data/ca.pem")}`;
  await expect(read("sslMode=DISABLED")).rejects.toThrow("Access denied");
  await expect(read("useSSL=true")).rejects.toThrow(/self.signed certificate/);
  await expect(read(ca)).rejects.toThrow("does not match");
  expect(await read(`${ca}&sslMode=VERIFY_CA`)).toEqual([]);
  expect(await read("sslMode=REQUIRED")).toEqual([]);
});

test("a login from a secret survives its rotation, and no error shows it", async () => {
  const secrets = new SecretsManager();
  const login = (password) => ({ SecretString: JSON.stringify({ username: "rotated", password }) });
  await addReader("rotated", "hush-1");
  const { ARN } = await secrets.createSecret({ Name: `login-${database.database}`, ...login("hush-1") });
  const table = await open({ database: database.url, databaseSecret: ARN });
  expect(await table.rows()).toEqual([]);

  await database.query("ALTER USER rotated IDENTIFIED BY 'hush-2'");
  await table.close();
  await expect(table.rows()).rejects.toThrow(/^Access denied(?!.*hush)/);
  await secrets.putSecretValue({ SecretId: ARN, SecretString: "hush-2" });
  await expect(table.rows()).rejects.toThrow(/^(?!.*hush).*is not a JSON object with "username" and "password"/);
  await secrets.putSecretValue({ SecretId: ARN, ...login("hush-2") });
  expect(await table.rows()).toEqual([]);
});

test("a restart between two polls fails neither", async () => {
  const table = await open(database.url);
  await table.rows();
  await database.restart();
  await insert("1");
  expect(await table.rows()).toHaveLength(1);
});

test.each([
  ["directly", () => database.url, { code: "ECONNREFUSED" }],
  ["through the Data API", () => api.settings, { name: "DatabaseUnavailableException" }],
])("a stopped database changes nothing, and is read %s when it is back", async (_how, settings, error) => {
  await insert("1");
  const snapshots = new MemorySnapshots();
  const refresher = new Refresher({ source: await open(settings()), snapshots });
  await refresher.poll();
  const head = await snapshots.getHead();
  await database.stop();
  await expect(refresher.poll()).rejects.toMatchObject(error).finally(database.start);
  expect(await snapshots.getHead()).toBe(head);
  await insert("2");
  expect(await refresher.poll()).toMatchObject({ generation: 2, rules: 2 });
});
