import * as crypto from "node:crypto";

// The one-shot function is three times as fast, and came with Node 20.12.
const sha256: (content: string | Uint8Array) => string = crypto.hash
  ? (content) => crypto.hash("sha256", content)
  : (content) => crypto.createHash("sha256").update(content).digest("hex");

/** The first hexadecimal digits of the content's SHA-256. */
export function digest(content: string | Uint8Array, digits: number): string {
  return sha256(content).slice(0, digits);
}
