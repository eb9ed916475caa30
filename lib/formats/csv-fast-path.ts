/** With this many digits a number and its power of ten are both exact, so their quotient is rounded as `Number` rounds. */
const EXACT_DIGITS = 15;
const POWERS = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const [MINUS, POINT, ZERO, NINE, LOWER_E, LOWER_T, LOWER_F] = [..."-.09etf"].map((char) => char.charCodeAt(0));
const LOWER_CASE_BIT = 32;

/**
 * The value of an untyped CSV cell of the usual kinds, found without regular expressions, which would take most of a
 * back-test's time. `undefined` leaves the cell to the full reading.
 */
export function readCommonCell(cell: string): string | number | boolean | undefined {
  const first = cell.charCodeAt(0);
  if (first === MINUS || (first >= ZERO && first <= NINE)) return readCommonNumber(cell, first === MINUS ? 1 : 0);
  if (first <= NINE || first > 127) return undefined;
  const letter = first | LOWER_CASE_BIT;
  if (letter === LOWER_T && cell.length === 4) return cell === "true" ? true : undefined;
  if (letter === LOWER_F && cell.length === 5) return cell === "false" ? false : undefined;
  return cell;
}

function readCommonNumber(cell: string, start: number): string | number | undefined {
  let digits = 0;
  let point = -1;
  for (let at = start; at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    if (code >= ZERO && code <= NINE) digits = digits * 10 + (code - ZERO);
    else if (code === POINT && point < 0) point = at;
    else return (code | LOWER_CASE_BIT) === LOWER_E ? undefined : cell;
  }
  const wholeLength = (point < 0 ? cell.length : point) - start;
  const isPadded = wholeLength > 1 && cell.charCodeAt(start) === ZERO;
  if (wholeLength === 0 || isPadded || cell.length - start > EXACT_DIGITS) return undefined;
  const value = point < 0 ? digits : digits / POWERS[cell.length - point - 1];
  // `5.0` must be marked as a decimal, and `5.` is text.
  if (point >= 0 && Number.isInteger(value)) return undefined;
  return start > 0 ? -value : value;
}
