import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { RequestError } from "./request-error";

/** Any port, since a tunnel may bring the studio to another one. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost)(:\d+)?$/i;

/**
 * Gives what a request asks for, which is the rest of its address after the token. The token is in the path, and not
 * in a cookie, because a browser sends its cookies to every port of a host.
 */
export function admit({ headers: { host = "", origin }, url = "" }: IncomingMessage, token: string): string {
  // Another site can point its own name at this machine, but the browser then sends that name.
  if (!LOOPBACK_HOST.test(host)) throw new RequestError(403, "the studio answers only as 127.0.0.1 or localhost");
  if (origin !== undefined && origin !== `http://${host}`) {
    throw new RequestError(403, "the studio answers only its own page");
  }
  const [, given = "", rest = ""] = /^\/([^/?]*)\/([^]*)$/.exec(url) ?? [];
  if (!timingSafeEqual(digestOf(given), digestOf(token))) {
    throw new RequestError(
      401,
      "this address lacks the studio's token: open the whole link that lambda-cep studio printed",
    );
  }
  return rest;
}

function digestOf(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}
