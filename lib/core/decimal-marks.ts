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
