import { fileURLToPath } from "node:url";

// These ship only as ES modules, which early Node 20 cannot require.
const inlineEsmOnly = {
  name: "inline-esm-only",
  setup: (bundler) =>
    bundler.onResolve({ filter: /^(p-map|p-retry|is-network-error)$/ }, ({ path }) => ({
      path: fileURLToPath(import.meta.resolve(path)),
    })),
};

/** Dependencies stay outside a bundle, so that each loads only when it is used. */
export const commonJs = {
  bundle: true,
  packages: "external",
  platform: "node",
  target: "node20",
  format: "cjs",
  supported: { "dynamic-import": false },
  plugins: [inlineEsmOnly],
  logLevel: "warning",
};
