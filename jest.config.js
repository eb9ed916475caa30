/** @type {import("jest").Config} */
module.exports = {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  testPathIgnorePatterns: ["<rootDir>/test/services/"],
  globalSetup: "<rootDir>/test/support/build.js",
  setupFiles: ["<rootDir>/test/support/loopback-only.js", "<rootDir>/test/support/no-real-aws.ts"],
  moduleNameMapper: { "^lambda-cep$": "<rootDir>/lib/index.ts" },
  transform: {
    "\\.[jt]s$": ["@swc/jest", { jsc: { target: "es2023", transform: { useDefineForClassFields: false } } }],
  },
  // These packages ship only as ES modules.
  transformIgnorePatterns: ["/node_modules/(?!(p-map|p-retry|is-network-error)/)", "/dist/"],
  testTimeout: 60_000,
  maxWorkers: "100%",
};
