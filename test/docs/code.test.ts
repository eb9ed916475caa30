import { createRequire } from "node:module";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import ts from "typescript";
import * as library from "lambda-cep";
import project from "../../rules";
import { blocksOf, ROOT } from "./pages";

const examples = blocksOf("ts");

test("the TypeScript examples pass the type check", () => {
  const files = new Map(examples.map(({ place, code }) => [join(ROOT, `${place.replace(/\W/g, "-")}.ts`), code]));
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, moduleDetection: "force" }, ROOT);
  options.paths = { "lambda-cep": [join(ROOT, "lib/index.ts")], "lambda-cep/*": [join(ROOT, "lib/lambda/*")] };
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => files.get(file) ?? ts.sys.readFile(file);
  const program = ts.createProgram([...files.keys()], options, host);
  const faults = [...files.keys()]
    .map((file) => program.getSourceFile(file))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]);
  expect(ts.formatDiagnostics(faults, host)).toBe("");
});

// A line `// prints: TEXT` says what an example logs.
test.each(examples)("the example at $place runs, and prints what it says", async ({ code }) => {
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2023 };
  const { outputText } = ts.transpileModule(code, { compilerOptions });
  const printed = [];
  const console = { log: (...values) => printed.push(values.join(" ")) };
  const load = (name) => (name === "lambda-cep" ? library : createRequire(__filename)(name));
  const body = `return (async () => {\n${outputText}\n})()`;
  await compileFunction(body, ["require", "exports", "console"])(load, {}, console);
  const promised = [...code.matchAll(/\/\/ prints: (.*)/g)].map(([, text]) => text);
  expect(printed.filter((line) => promised.includes(line))).toEqual(promised);
});

const isRule = ({ code }) => /"nodes"|^\s*(when|steps):/m.test(code);
test.each([...blocksOf("json"), ...blocksOf("yaml")].filter(isRule))("the rule at $place is valid", ({ code }) => {
  const faults = library.parseRulesFile(code).flatMap((row) => library.checkRule(row, { registry: project }).faults);
  expect(faults.filter(({ severity }) => severity === "error")).toEqual([]);
});
