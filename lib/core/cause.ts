const MAX_CAUSE_CHARACTERS = 1_000;

/** What was thrown, as a short text. Users' code may throw anything, and may quote a whole record. */
export function causeOf(thrown: unknown): string {
  const message = (thrown as Error | null | undefined)?.message ?? thrown;
  const text = typeof message === "object" ? "an error with no message" : String(message);
  return text.length > MAX_CAUSE_CHARACTERS ? `${text.slice(0, MAX_CAUSE_CHARACTERS)}…` : text;
}
