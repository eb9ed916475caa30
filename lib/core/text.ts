export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

export function formatCount(count: number): string {
  // toLocaleString would load ICU's data, which takes longer than reading a hundred rules.
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function overLimit(what: string, amount: number, limit: number): string {
  return `too many ${what}: ${formatCount(amount)} (limit ${formatCount(limit)})`;
}

export function pastLimit(what: string, amount: number, unit: string, limit: number): string {
  return `${what}: ${formatCount(amount)} ${unit} (limit ${formatCount(limit)})`;
}

const MAX_CAUSE_CHARACTERS = 1_000;

/** What was thrown, as a short text. Users' code may throw anything, and may quote a whole record. */
export function causeOf(thrown: unknown): string {
  const message = (thrown as Error | null | undefined)?.message ?? thrown;
  const text = typeof message === "object" ? "an error with no message" : String(message);
  return text.length > MAX_CAUSE_CHARACTERS ? `${text.slice(0, MAX_CAUSE_CHARACTERS)}…` : text;
}

/** From this length on, V8 makes a part of a text a view, which keeps the whole text in memory. */
const SHORTEST_VIEW = 13;

/** A copy of a part of a longer text, so that keeping it does not keep the rest. */
export function detached(part: string): string {
  return part.length < SHORTEST_VIEW ? part : ` ${part}`.slice(1);
}
