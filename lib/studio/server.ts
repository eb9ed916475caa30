// The studio is one page (page/) and this server. The server checks each request's token (admit.ts), and then sends a
// file of the page, or runs one of the procedures in api.ts and answers in JSON lines. Drafts stay in the browser; the
// server holds only the event files and the results of the latest trials.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { prettifyError, ZodError } from "zod";
import { PublishConflictError } from "../catalog/rule-source";
import { parseJson, stringifyJson } from "../core/json";
import { causeOf } from "../core/text";
import { overLimit } from "../rule/model/limits";
import { admit } from "./admit";
import { type Line, PROCEDURES, UPLOADS } from "./api";
import type { CallControl, StudioContext } from "./context";
import { sendPageFile } from "./page-files";
import { RequestError } from "./request-error";
import { MOST_FILE_BYTES } from "./sample-file";

export interface ServerOptions {
  readonly context: StudioContext;
  readonly pageFolder: string;
  /** 0 takes any that is free. */
  readonly port: number;
}

export interface StudioServer {
  /** With the token. */
  readonly url: string;
  close(): Promise<void>;
}

/** Room for the longest pattern, with every character escaped. */
const MOST_CALL_BYTES = 8_000_000;
const HEADERS = new Map([
  ["cache-control", "no-store"],
  ["cross-origin-resource-policy", "same-origin"],
  // Under no-referrer, a browser would send the page's own Origin as null.
  ["referrer-policy", "same-origin"],
  ["x-content-type-options", "nosniff"],
]);

export async function serveStudio(options: ServerOptions): Promise<StudioServer> {
  const token = randomBytes(18).toString("base64url");
  const server = createServer((request, response) => {
    response.setHeaders(HEADERS);
    route(request, response, token, options).catch((error: unknown) => fail(request, response, error));
  });
  await once(server.listen(options.port, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/${token}/`,
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

async function route(
  request: IncomingMessage,
  response: ServerResponse,
  token: string,
  { context, pageFolder }: ServerOptions,
): Promise<void> {
  const [path, query] = admit(request, token).split("?");
  if (request.method === "GET") return sendPageFile(response, pageFolder, path);
  if (request.method !== "POST") throw new RequestError(405, "the studio takes only GET and POST");

  response.setHeader("content-type", "application/jsonl");
  const control = controlOf(response);
  if (Object.hasOwn(UPLOADS, path)) {
    const input = Object.fromEntries(new URLSearchParams(query));
    const bytes = await readBody(
      request,
      path === "events" ? "bytes in the event file" : "bytes in the file",
      MOST_FILE_BYTES,
    );
    return void response.end(
      lineOf({ result: await UPLOADS[path as keyof typeof UPLOADS](context, input as never, bytes) }),
    );
  }
  if (!Object.hasOwn(PROCEDURES, path)) throw new RequestError(404, "the studio has no such procedure");
  const input = parseJson(String(await readBody(request, "bytes in the request", MOST_CALL_BYTES)));
  response.end(lineOf({ result: await PROCEDURES[path as keyof typeof PROCEDURES](context, input as never, control) }));
}

function controlOf(response: ServerResponse): CallControl {
  const gone = new AbortController();
  response.on("close", () => gone.abort());
  return { signal: gone.signal, onProgress: (events) => response.write(lineOf({ events })) };
}

function readBody(request: IncomingMessage, what: string, limit: number): Promise<Buffer> {
  const length = Number(request.headers["content-length"]);
  if (Number.isNaN(length)) throw new RequestError(411, "the request must state its length");
  if (length > limit) throw new RequestError(413, overLimit(what, length, limit));
  return buffer(request);
}

function fail(request: IncomingMessage, response: ServerResponse, error: unknown): void {
  const status = statusOf(error);
  const message = error instanceof ZodError ? prettifyError(error) : causeOf(error);
  const isPage = request.method === "GET";
  if (!response.headersSent) {
    response.writeHead(status, { "content-type": isPage ? "text/plain; charset=utf-8" : "application/jsonl" });
  }
  response.end(isPage ? `${message}\n` : lineOf({ error: { status, message } }));
}

function statusOf(error: unknown): number {
  if (error instanceof RequestError) return error.status;
  if (error instanceof PublishConflictError) return 409;
  return error instanceof ZodError || error instanceof SyntaxError ? 400 : 422;
}

function lineOf(line: Line): string {
  return `${stringifyJson(line)}\n`;
}
