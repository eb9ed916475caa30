import { ReadAhead } from "../../lib/runtime/commit/read-ahead";

/** A process that has read once a second, and found this many new entries each time. Its last read was at time 0. */
function accustomedTo(entries) {
  const readAhead = new ReadAhead();
  for (let second = -50; second <= 0; second++) readAhead.record(1_000 * second, entries);
  return readAhead;
}

test("a process that writes alone asks for two entries, however long it has waited", () => {
  expect(new ReadAhead().countAt(0)).toBe(2);
  expect(accustomedTo(0).countAt(3_600_000)).toBe(2);
});

test("it asks for the entries that the time since its last read has probably brought, and two more", () => {
  expect([500, 1_000, 3_000].map((now) => accustomedTo(10).countAt(now))).toEqual([7, 12, 32]);
});

test("a long pause still fits one call, and a clock that goes back asks for two", () => {
  expect([3_600_000, -5_000].map((now) => accustomedTo(10).countAt(now))).toEqual([90, 2]);
});
