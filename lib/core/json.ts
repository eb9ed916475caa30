type Container = Record<string | number, unknown>;

/** Finds every number that `JSON.parse` would change. A false alarm, from inside a string, costs only time. */
const DELICATE_NUMBER = /[:,[]\s*-?\d+(?:\.0+|(?:\.\d+)?[eE][-+]?\d+|(?<=\d{16}))[\s,\]}]/;
/** A quick first test, which every such number passes. V8 runs it five times as fast with `\d` repeated as with `\d{15}`. */
const DELICATE_HINT = new RegExp(`\\d(?:\\.0+[\\s,\\]}]|[eE]|${"\\d".repeat(15)})`);
const NUMBER = /-?\d+(\.\d+)?([eE][-+]?\d+)?/y;

/** As `JSON.parse`, but an integer beyond 2^53 is a bigint, and a number written `5.0` is marked as a decimal. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (typeof value === "number") return Number.isSafeInteger(value) || /[.eE]/.test(text) ? value : BigInt(text);
  if (typeof value !== "object" || value === null) return value;
  if (DELICATE_HINT.test(text) && DELICATE_NUMBER.test(text)) restoreNumbers(text, value);
  return value;
}

/** Walks valid JSON text beside its parsed value. It keeps its own stack, so it goes as deep as `JSON.parse`. */
function restoreNumbers(text: string, root: object): void {
  const outer: { container: Container | undefined; name: string | number }[] = [];
  // Undefined inside a value that a later duplicate of its name replaced.
  let container: Container | undefined = { root };
  let name: string | number = "root";
  let expectsName = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') {
      const end = closingQuote(text, at);
      if (expectsName) name = unquote(text, at, end);
      expectsName = false;
      at = end;
    } else if (char === ",") {
      if (typeof name === "number") name++;
      else expectsName = true;
    } else if (char === "{" || char === "[") {
      outer.push({ container, name });
      const inner: unknown = container && Object.hasOwn(container, name) ? container[name] : undefined;
      container = typeof inner === "object" && inner !== null ? (inner as Container) : undefined;
      expectsName = char === "{";
      name = expectsName ? "" : 0;
    } else if (char === "}" || char === "]") {
      ({ container, name } = outer.pop()!);
      expectsName = false;
    } else if (char === "-" || (char >= "0" && char <= "9")) {
      NUMBER.lastIndex = at;
      const [written, fraction, exponent] = NUMBER.exec(text)!;
      if (container) restoreNumber(container, name, written, fraction !== undefined || exponent !== undefined);
      at += written.length - 1;
    }
  }
}

function restoreNumber(container: Container, name: string | number, written: string, decimal: boolean): void {
  if (!decimal && written.length < 16) return;
  const parsed = container[name];
  if ((typeof parsed !== "number" && typeof parsed !== "bigint") || Number(parsed) !== Number(written)) return;
  if (!Number.isSafeInteger(parsed)) container[name] = decimal ? Number(written) : BigInt(written);
  else if (decimal) markDecimal(container, name);
}

function closingQuote(text: string, opening: number): number {
  let at = opening + 1;
  while (text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at;
}

function unquote(text: string, opening: number, closing: number): string {
  const written = text.slice(opening + 1, closing);
  return written.includes("\\") ? (JSON.parse(`"${written}"`) as string) : written;
}

/** As `JSON.stringify`, but writes what `parseJson` read as it was written: bigints in full, and `5.0` as `5.0`. */
export function stringifyJson(value: unknown): string {
  return (isDelicate(value) ? write(value, false) : JSON.stringify(value)) as string;
}

function isDelicate(value: unknown): boolean {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== "object") return typeof value === "bigint";
  if (value === null) return false;
  if (hasDecimals(value)) return true;
  if (Array.isArray(value)) return value.some(isDelicate);
  for (const name in value) if (isDelicate((value as Container)[name])) return true;
  return false;
}

function write(value: unknown, decimal: boolean): string | undefined {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && Number.isInteger(value)) {
    // Written in full, a large decimal would be read back as a bigint.
    if (!Number.isSafeInteger(value)) return value.toExponential();
    return decimal ? `${value}.0` : String(value);
  }
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const container = value as Container;
  if (typeof container.toJSON === "function") return write(container.toJSON(), false);
  if (Array.isArray(value)) {
    return `[${Array.from(value, (item, index) => write(item, isDecimal(value, index)) ?? "null").join(",")}]`;
  }
  let members = "";
  for (const name of Object.keys(container)) {
    const member = write(container[name], isDecimal(container, name));
    if (member !== undefined) members += `${members && ","}${JSON.stringify(name)}:${member}`;
  }
  return `{${members}}`;
}

/**
 * JavaScript reads `5.0` and `5` as one number, but Aviator divides them differently. So a container remembers which
 * of its whole numbers were written as decimals, where no enumeration, copy or comparison sees it.
 */
const MARKS = Symbol.for("lambda-cep.decimals");

interface Marked {
  readonly [MARKS]?: Set<string>;
}

/** Remembers that the whole number under this name or index was written as a decimal. */
export function markDecimal(container: object, name: string | number): void {
  const marks = (container as Marked)[MARKS];
  if (marks) marks.add(String(name));
  else Object.defineProperty(container, MARKS, { value: new Set<string>().add(String(name)) });
}

export function isDecimal(container: object, name: string | number): boolean {
  const marks = (container as Marked)[MARKS];
  return marks !== undefined && marks.has(String(name));
}

export function hasDecimals(container: object): boolean {
  return (container as Marked)[MARKS] !== undefined;
}
