import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

/**
 * Everything in a checkout that a user can name, one line for each: subpaths, exports and their members, commands,
 * flags, deployment parameters, variables and metrics. `load` imports a source file, given its path from the root.
 */
export function surfaceOf(root: string, cli: string, load: (path: string) => Record<string, object>): string[] {
  const { exports: subpaths, bin } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { SETTINGS, variableOf } = load("lib/lambda/settings.ts");
  const { METRICS, NAMESPACE } = load("lib/lambda/metrics.ts");
  const lines = [
    ...Object.keys(bin).map((name) => `bin ${name}`),
    ...Object.keys(subpaths).map((subpath) => `subpath ${subpath}`),
    ...exportsOf(root, subpaths),
    ...commandsOf(cli, []),
    ...Object.keys(load("deploy/parameters.ts").PARAMETERS).map((name) => `parameter ${name}`),
    ...Object.keys(SETTINGS).map((name) => `variable ${variableOf(name)}`),
    ...Object.entries(METRICS).map(([name, { unit }]) => `metric ${NAMESPACE} ${name} ${unit}`),
  ];
  return [...new Set(lines)].sort();
}

function exportsOf(root, subpaths) {
  const sources = Object.entries(subpaths)
    .filter(([, { types }]) => types)
    .map(([subpath, { types }]) => [subpath, join(root, types.replace("dist/types/", "").replace(".d.ts", ".ts"))]);
  const options = { lib: ["lib.es5.d.ts"], types: [], module: ts.ModuleKind.Preserve, strict: true };
  const host = ts.createCompilerHost(options);
  // The types of dependencies add nothing to the names, and take seconds to read.
  host.resolveModuleNameLiterals = (names, file) =>
    names.map(({ text }) => (text.startsWith(".") ? ts.resolveModuleName(text, file, options, host) : {}));
  const program = ts.createProgram({ rootNames: sources.map(([, file]) => file), options, host });
  const checker = program.getTypeChecker();

  const isPublic = ({ name, declarations = [] }) =>
    /^[a-z]/i.test(name) &&
    declarations.some(
      (declaration) =>
        !program.isSourceFileDefaultLibrary(declaration.getSourceFile()) &&
        !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
        !ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === "internal"),
    );
  return sources.flatMap(([subpath, file]) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).flatMap((exported) => {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const isValue = symbol.flags & ts.SymbolFlags.Value;
      const types = [checker.getDeclaredTypeOfSymbol(symbol), ...(isValue ? [checker.getTypeOfSymbol(symbol)] : [])];
      const members = types.flatMap((type) => type.getProperties()).filter(isPublic);
      const line = `${isValue ? "export" : "type"} ${subpath} ${exported.name}`;
      return [line, ...members.map(({ name }) => `${line}.${name}`)];
    }),
  );
}

function commandsOf(cli, path) {
  const help = execFileSync(process.execPath, [cli, ...path, "--help"], { encoding: "utf8" });
  const found = (text, form) => [...text.matchAll(form)].map(([, name]) => name);
  const listed = help.split("\nCommands:\n")[1]?.split("\n\n")[0] ?? "";
  const command = ["command", ...path].join(" ");
  return [
    command,
    ...found(help, /^ {2}(?:-\w, )?(--[\w-]+)/gm).map((flag) => `${command} ${flag}`),
    ...found(help, /^ {2}(-\w),/gm).map((flag) => `${command} ${flag}`),
    ...found(help, /\b(CEP_[A-Z_]+)/g).map((name) => `${command} reads ${name}`),
    ...found(listed, /^ {2}([a-z-]+)/gm)
      .filter((name) => name !== "help")
      .flatMap((name) => commandsOf(cli, [...path, name])),
  ];
}
