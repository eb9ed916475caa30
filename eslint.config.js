const js = require("@eslint/js");
const { defineConfig } = require("eslint/config");
const globals = require("globals");
const typescript = require("typescript-eslint");

/** Lowest first. A folder of `lib/` imports from its own layer and those before it. */
const LAYERS = [
  ["core"],
  ["expression"],
  ["rule"],
  ["engine"],
  ["formats"],
  ["runtime"],
  ["catalog", "connectors"],
  ["analysis"],
  ["lambda", "local", "cli", "studio"],
];
const PURE = ["core", "expression", "rule", "engine", "formats", "runtime"];

function importRule(folder, layer) {
  const above = [...LAYERS.slice(layer + 1).flat(), "handlers", "rules"];
  const patterns = [{ regex: `^(\\.\\./)+(${above.join("|")})(/|$)|^lambda-cep$`, message: "Imports point one way." }];
  if (PURE.includes(folder)) {
    patterns.push({ regex: "^(node:(?!crypto$|zlib$|buffer$|util$)|@aws-)", message: `${folder} does no I/O.` });
  }
  return { files: [`lib/${folder}/**`], rules: { "no-restricted-imports": ["error", { patterns }] } };
}

module.exports = defineConfig(
  { ignores: ["dist", ".serverless", ".esbuild", ".lambda-cep", "coverage"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ["error", "smart"],
      "no-eval": "error",
      "no-new-func": "error",
      "max-lines": ["error", { max: 300, skipBlankLines: true, skipComments: true }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  { files: ["test/**"], rules: { "max-lines": "off" } },
  { files: ["**/*.js", "**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["{lib,handlers,rules,bench,deploy}/**/*.{ts,tsx}"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/await-thenable": "error",
    },
  },
  LAYERS.slice(0, -1).flatMap((folders, layer) => folders.map((folder) => importRule(folder, layer))),
  {
    files: PURE.map((folder) => `lib/${folder}/**`),
    rules: {
      "no-restricted-globals": ["error", "process", "performance", "console", "fetch", "setTimeout", "setInterval"],
      "no-restricted-syntax": [
        "error",
        {
          selector:
            "MemberExpression[object.name='Date'][property.name='now'], NewExpression[callee.name='Date'][arguments.length=0]",
          message: "The clock is passed in.",
        },
      ],
    },
  },
);
