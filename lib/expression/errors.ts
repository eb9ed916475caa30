import { causeOf, shorten } from "../core/text";

/** A part of an expression's text, in UTF-16 offsets; `end` is just past it. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The expression is refused, whatever the event. */
export class ExpressionError extends Error implements Span {
  override readonly name = "ExpressionError";
  readonly start: number;
  readonly end: number;

  constructor(message: string, { start, end }: Span) {
    super(message);
    this.start = start;
    this.end = end;
  }
}

/** The expression failed on one event, as on a wrong type. */
export class EvaluationError extends Error {
  override readonly name = "EvaluationError";
  /** The innermost part that failed. */
  span: Span | undefined;

  constructor(
    readonly reason: string,
    options?: ErrorOptions,
  ) {
    super(reason, options);
  }
}

export function fail(reason: string): never {
  throw new EvaluationError(reason);
}

/** Names the part of `text` that threw, unless a part inside it is named already. */
export function placeFailure(thrown: unknown, text: string, span: Span): EvaluationError {
  const error = thrown instanceof EvaluationError ? thrown : new EvaluationError(causeOf(thrown), { cause: thrown });
  if (!error.span) {
    error.span = { start: span.start, end: span.end };
    error.message = `\`${excerpt(text, span)}\` failed: ${error.reason}`;
  }
  return error;
}

/** The span's text on one line, short enough for a message. */
export function excerpt(text: string, { start, end }: Span): string {
  return shorten(text.slice(start, Math.min(end, start + 1000)).replace(/[ \t]*[\r\n]\s*/g, " "), 120);
}

/** Something in an expression that compiles, but is probably not what its author meant. */
export interface Finding extends Span {
  readonly severity: "error" | "warning";
  readonly message: string;
}

export function warningAt({ start, end }: Span, message: string): Finding {
  return { severity: "warning", message, start, end };
}
