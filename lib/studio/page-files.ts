import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { RequestError } from "./request-error";

const INDEX = "index.html";
const TYPES = new Map([
  [INDEX, "text/html"],
  ["main.js", "text/javascript"],
  ["main.css", "text/css"],
  ["icon.svg", "image/svg+xml"],
]);

/** Sends one of the page's few files, which `scripts/build-studio.mjs` made. */
export async function sendPageFile(response: ServerResponse, folder: string, path: string): Promise<void> {
  const name = path || INDEX;
  const type = TYPES.get(name);
  if (!type) throw new RequestError(404, "the studio has no such page");
  const text = await readFile(join(folder, name), "utf8").catch(() => {
    throw new RequestError(500, "the studio's page is not built: run npm run build");
  });
  const nonce = randomBytes(16).toString("base64");
  response.writeHead(200, { "content-type": `${type}; charset=utf-8`, "content-security-policy": policyWith(nonce) });
  response.end(name === INDEX ? text.replace("{nonce}", nonce) : text);
}

/** The nonce is for the one style sheet that the code editor writes. No text can become markup or script. */
function policyWith(nonce: string): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    // The code editor's marks are images, and the browser restyles what is typed over.
    "style-src-attr 'unsafe-inline'",
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; ");
}
