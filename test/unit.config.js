const { globalSetup: _build, ...base } = require("../jest.config");

/** This runs the command. */
const NEEDS_A_BUILD = "rule/check";
/** These spend their time on thousands of random or hostile inputs. `npm test` runs them. */
const LONG = [
  "engine/(aggregates|any-order|equivalence|limits|range-index|scopes|summaries)",
  "expression/(fuzz|sandbox)",
  "matcher/lazy-deadlines",
  "rule/(fuzz|short-form)",
];

/** The quick tests, which need neither the built command nor a server. */
module.exports = {
  ...base,
  rootDir: "..",
  roots: ["engine", "expression", "formats", "matcher", "rule"].map((folder) => `<rootDir>/test/${folder}`),
  testPathIgnorePatterns: [NEEDS_A_BUILD, ...LONG].map((name) => `${name}\\.test\\.ts$`),
  // In Jest's sandbox each use of a global is slow, and the engine uses these at every event.
  sandboxInjectedGlobals: ["Infinity", "Math", "JSON", "Object", "Array", "Number"],
};
