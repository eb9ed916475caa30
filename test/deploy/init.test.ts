import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runCli } from "../support/cli";

const cwd = realpathSync(mkdtempSync(join(tmpdir(), "lambda-cep-init-")));
const TARBALL = join(cwd, "ours.tgz");
beforeAll(() => writeFileSync(TARBALL, ""));
afterAll(() => rmSync(cwd, { recursive: true }));

async function manifestOf(folder, ...flags) {
  expect(await runCli(["init", folder, ...flags], { cwd })).toMatchObject({ code: 0 });
  return JSON.parse(readFileSync(join(cwd, folder, "package.json"), "utf8"));
}

test.each([
  ["ours.tgz", `file:${TARBALL}`],
  ["file:./ours.tgz", `file:${TARBALL}`],
  ["^1.2.3", "^1.2.3"],
  ["git+ssh://git@example.com/cep.git#v1", "git+ssh://git@example.com/cep.git#v1"],
])("--from %s is written so that npm finds it from the project", async (from, spec) => {
  const { dependencies } = await manifestOf(mkdtempSync(join(cwd, "p")).slice(cwd.length + 1), "--from", from);
  expect(dependencies).toEqual({ "lambda-cep": spec });
});

test.each([
  ["2 Fraud_Rules", "cep-2-fraud-rules"],
  [`${"a".repeat(39)}-b`, "a".repeat(39)],
])("the folder %s gives the name %s", async (folder, name) => {
  expect((await manifestOf(folder)).name).toBe(name);
});

test("a folder that holds something is refused", async () => {
  expect(await runCli(["init", "."], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nothing was written"),
  });
});

test("the project's workflow syncs its own stack, with a command that works on its rules", async () => {
  await manifestOf("fraud");
  const workflow = readFileSync(join(cwd, "fraud/.github/workflows/rules.yml"), "utf8");
  expect(workflow).toContain("'fraud-dev'");
  const args = /npx lambda-cep (rules sync .*--dry-run)/.exec(workflow)[1].replace(' --stack "$STACK"', "").split(" ");
  expect(await runCli(args, { cwd: join(cwd, "fraud") })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("would be added"),
  });
});
