// Requests are signed as https://www.standardwebhooks.com lays down, so that its libraries can verify them.
import { createHmac } from "node:crypto";
import type { Message, Sink } from "../../runtime/delivery/sink";
import { sendInBatches, type BatchService } from "./batches";

/** Gives the signing key; `fresh` asks for it to be read again, after a receiver refused a signature. */
export type WebhookSecret = (fresh: boolean) => string | Promise<string>;

const MAX_BYTES = 1024 * 1024;
const TIMEOUT = 10_000;
const BASE64_PREFIX = "whsec_";
/** 400 is not here: many receivers answer so to a bad signature, and a wrong key would then drain every alert. */
const FOR_GOOD = new Set([413, 422]);
const BAD_SIGNATURE = new Set([400, 401, 403]);

export function createWebhookSink(url: string, secret: WebhookSecret): Sink {
  const service: BatchService = {
    // The path may hold a token.
    name: `the webhook at ${new URL(url).host}`,
    maxCount: 1,
    maxBytes: MAX_BYTES,
    ordered: false,
    sizeOf: ({ body }) => Buffer.byteLength(body),
    async call([message]) {
      const key = await secret(false);
      let response = await post(url, message, key);
      if (BAD_SIGNATURE.has(response.status)) {
        const rotated = await secret(true);
        if (rotated !== key) response = await post(url, message, rotated);
      }
      const { ok, status, headers } = response;
      if (ok) return [];
      const retryAfter = Math.min(Number(headers.get("retry-after")) * 1000 || 0, TIMEOUT);
      return [{ message, reason: `HTTP ${status}`, isPermanent: FOR_GOOD.has(status), retryAfter }];
    },
  };
  return { maxBytes: MAX_BYTES, send: (messages) => sendInBatches(service, messages) };
}

async function post(url: string, { id, body }: Message, secret: string): Promise<Response> {
  const key = secret.startsWith(BASE64_PREFIX) ? Buffer.from(secret.slice(BASE64_PREFIX.length), "base64") : secret;
  if (key.length === 0) throw new Error("its signing key is empty");
  const timestamp = String(Math.floor(Date.now() / 1000));
  const headers = {
    "content-type": "application/json",
    "user-agent": "lambda-cep",
    "webhook-id": id,
    "webhook-timestamp": timestamp,
    "webhook-signature": `v1,${createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64")}`,
  };
  try {
    // A redirect that was followed could turn the POST into a GET, whose 200 would pass for delivery.
    const response = await fetch(url, {
      method: "POST",
      headers,
      body,
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT),
    });
    await response.body?.cancel();
    return response;
  } catch (error) {
    // "fetch failed" says nothing; its cause does.
    throw (error as Error).cause ?? error;
  }
}
