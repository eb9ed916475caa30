import { parseJson, stringifyJson } from "../../core/json";
import type { Line, PROCEDURES, UPLOADS } from "../api";
import { RequestError } from "../request-error";

export type Procedure = keyof typeof PROCEDURES;
export type InputOf<Name extends Procedure> = Parameters<(typeof PROCEDURES)[Name]>[1];
export type ResultOf<Name extends Procedure> = Awaited<ReturnType<(typeof PROCEDURES)[Name]>>;

interface CallOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (events: number) => void;
}

const GONE = "The studio does not answer. Start lambda-cep studio again and open its new link; your drafts are kept.";

export function call<Name extends Procedure>(
  name: Name,
  input: InputOf<Name>,
  options?: CallOptions,
): Promise<ResultOf<Name>> {
  return post(name, stringifyJson(input), options);
}

export function upload<Name extends keyof typeof UPLOADS>(
  name: Name,
  input: Parameters<(typeof UPLOADS)[Name]>[1],
  file: File,
): Promise<Awaited<ReturnType<(typeof UPLOADS)[Name]>>> {
  const given = Object.entries<string | undefined>(input).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
  return post(`${name}?${new URLSearchParams(given)}`, file);
}

/** The path is relative, which gives it the page's token. */
async function post<Result>(path: string, body: BodyInit, { signal, onProgress }: CallOptions = {}): Promise<Result> {
  try {
    for await (const text of linesOf(await fetch(path, { method: "POST", body, signal }))) {
      const line = parseJson(text) as Line<Result>;
      if ("result" in line) return line.result;
      if ("error" in line) throw new RequestError(line.error.status, line.error.message);
      onProgress?.(line.events);
    }
  } catch (error) {
    // That is how fetch tells of a lost connection.
    if (!(error instanceof TypeError)) throw error;
  }
  throw new Error(GONE);
}

async function* linesOf({ body }: Response): AsyncGenerator<string> {
  const reader = body!.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = piece.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    yield* lines;
  }
}
