// The package as a user gets it: installed outside the checkout, with its dependencies from the registry.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dependencies, devDependencies, version } from "../../package.json";
import { MINIMAL } from "../deploy/params";
import { batchOf, orderRule } from "../lambda/aws-stand-in";
import { startDataApi } from "./support/data-api";
import { runStack, startMotoForStacks } from "./support/deployed-stack";
import { startMysql } from "./support/mysql";
import { npmInstall } from "./support/npm";
import { attempt, copySource, linkDependencies, ROOT, sls, succeed, unpack } from "./support/project";

const scratch = mkdtempSync(join(tmpdir(), "lambda-cep-package-"));
const clone = join(scratch, "clone");
const SOURCES = {
  tarball: join(scratch, `lambda-cep-${version}.tgz`),
  git: `git+file://${clone}`,
};

beforeAll(async () => {
  const git = (...args) =>
    succeed("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], clone);
  copySource(clone);
  for (const args of [["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]]) await git(...args);
  await succeed("npm", ["pack", "--no-update-notifier", "--pack-destination", scratch], linkDependencies(clone));
});
afterAll(() => rmSync(scratch, { recursive: true }));

const cli = (folder, ...args) => succeed(join(folder, "node_modules/.bin/lambda-cep"), args, folder);
const npmRun = (folder, script) => succeed("npm", ["run", "--no-update-notifier", script], folder);
const EVENTS = ["order", "payment"].map((type) => ({ user: "ann", type }));

describe.each(Object.entries(SOURCES))("installed from a %s", (name, source) => {
  const folder = join(scratch, name);
  const write = (file, text) => writeFileSync(join(folder, file), text);
  beforeAll(async () => {
    mkdirSync(folder);
    write("package.json", "{}");
    await npmInstall(folder, source);
  });

  test("it brings no deployment or test tool", () => {
    // Node's types come with the Kafka and MySQL clients.
    const tools = Object.keys(devDependencies).filter((tool) => tool !== "@types/node");
    const installed = (names) => names.filter((each) => existsSync(join(folder, "node_modules", each)));
    expect(installed(tools)).toEqual([]);
    expect(installed(Object.keys(dependencies))).toEqual(Object.keys(dependencies));
    expect(existsSync(join(folder, "node_modules/lambda-cep/LICENSE"))).toBe(true);
  });

  test("the command gives its version, matches a file, and runs the embedded stack", async () => {
    expect(await cli(folder, "--version")).toBe(`${version}\n`);
    write("rules.json", JSON.stringify([orderRule("paid")]));
    write("events.jsonl", EVENTS.map((event) => JSON.stringify(event)).join("\n"));
    const alert = await cli(folder, "run", "--rules", "rules.json", "--events", "events.jsonl", "--key", "user");
    expect(JSON.parse(alert)).toMatchObject({ kind: "match", ruleId: "paid", key: ["ann"] });
    expect(await cli(folder, "demo")).toContain("(2, 1), key (1, 1): events 5-7, then 8");
  });

  test("the command runs a rule with an aggregate over two sources", async () => {
    const examples = join(folder, "node_modules/lambda-cep/docs/examples/sources");
    const aggregates = { failures: { count: "*", from: "logins", where: "!ok", window: "1h" } };
    const steps = [{ payment: { from: "payments", where: "amount > 1000 && failures >= 2" } }];
    write("rule.json", JSON.stringify({ by: "user", aggregates, steps }));
    const events = [`logins=${examples}/logins.csv`, `payments=${examples}/payments.jsonl`];
    const input = ["--sources", join(examples, "sources.yaml"), ...events.flatMap((file) => ["--events", file])];
    const alert = await cli(folder, "run", "--rules", "rule.json", ...input);
    expect(JSON.parse(alert)).toMatchObject({ kind: "match", key: ["ann"], values: { failures: 2 } });
  });

  test.each([
    ["main.mjs", `import { createMatcher, Pattern } from "lambda-cep";`],
    ["main.cjs", `const { createMatcher, Pattern } = require("lambda-cep");`],
  ])("the library loads in %s", async (file, load) => {
    write(
      file,
      `${load}
      const matcher = createMatcher({ rules: [{ id: "large", version: 1, pattern: Pattern.begin("a").where("n > 1") }] });
      console.log([1, 2].flatMap((n) => matcher.push({ n })).map(({ events }) => events.a[0].n).join());`,
    );
    expect(await succeed(process.execPath, [file], folder)).toBe("2\n");
  });

  test("its types resolve in both kinds of module, and catch a slip", async () => {
    const code = `import { createMatcher, Pattern } from "lambda-cep";
      import { createMatchHandler } from "lambda-cep/match";
      const pattern = Pattern.begin<{ amount: number }>("a").where((event) => event.amont > 1);
      createMatcher({ rules: [{ id: "1", version: 1, pattern }] });
      export const handler = createMatchHandler({});`;
    const files = ["typed.cts", "typed.mts"];
    for (const file of files) write(file, code);
    const flags = ["--noEmit", "--strict", "--module", "nodenext", "--types", "node"];
    const { stdout } = await attempt(join(ROOT, "node_modules/.bin/tsc"), [...flags, ...files], folder);
    expect(stdout.trim().split("\n")).toEqual(
      files.map((file) => expect.stringMatching(`^${file}.*'amont' does not exist`)),
    );
  });
});

describe("a project made by init", () => {
  const project = join(scratch, "fraud");
  let moto, mysql, api, stack;
  beforeAll(async () => {
    await cli(join(scratch, "tarball"), "init", project);
    await npmInstall(project);
  });
  afterAll(() => Promise.all([stack?.stop(), api?.close(), mysql?.close(), moto?.stop()]));

  test("passes its own test and type check", async () => {
    expect(await npmRun(project, "test")).toMatch(/[1-9]\d* passed/);
    await npmRun(project, "typecheck");
  });

  test("packages with no settings, and its match function is as small as a checkout's", async () => {
    await npmRun(project, "package");
    expect(statSync(join(await unpack(project, "match", scratch), "handlers/match.js")).size).toBeLessThan(1_000_000);
  });

  test("deploys, reads an empty table by the Data API, and so alerts by its initial rule", async () => {
    [moto, mysql] = [await startMotoForStacks(), await startMysql()];
    await mysql.query(readFileSync(join(project, "rules/schema.sql"), "utf8"));
    api = await startDataApi(mysql);
    const params = { ...MINIMAL, ...api.settings, consume: false, loopFor: "0s" };
    await succeed(...sls(project, "deploy", params, { AWS_ENDPOINT_URL: moto.url }));
    stack = await runStack(project, "fraud-dev", moto.url, api.env);
    await stack.invoke("refresh");
    const results = ["failure", "failure", "failure", "success"];
    await stack.invoke("match", batchOf(results.map((result) => ({ user: "ann", result }))));
    expect(await stack.receive("CEP_ALERTS")).toMatchObject([{ ruleId: "guessed-password", key: ["ann"] }]);
  });
});
