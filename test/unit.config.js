const { globalSetup: _build, ...base } = require("../jest.config");

/** The tests that need neither the built command nor a server. */
module.exports = {
  ...base,
  rootDir: "..",
  roots: ["engine", "expression", "formats", "matcher", "rule", "runtime"].map((folder) => `<rootDir>/test/${folder}`),
  // These build a bundle, or run the command.
  testPathIgnorePatterns: ["runtime/large", "runtime/stored", "rule/check"],
};
