import fc from "fast-check";
import { createTimeReader } from "../../lib/formats/event-time";

const read = (t, settings = {}) => createTimeReader({ field: ["t"], ...settings })({ t });
const AT = Date.UTC(2022, 8, 1, 9, 59, 37);

test.each([
  [AT, {}, AT],
  [0, {}, 0],
  [`${AT}`, {}, AT],
  [1.662026377e12, {}, AT],
  [AT / 1000, { unit: "s" }, AT],
  [1.001, { unit: "s" }, 1001],
  [AT * 1000 + 999, { unit: "us" }, AT],
  [1662026377000999999n, { unit: "ns" }, AT],
  ["1662026377000999999", { unit: "ns" }, AT],
  [new Date(AT), { unit: "s" }, AT],
  ["2022-09-01 09:59:37", {}, AT],
  ["2022/9/1 9:59:37", {}, AT],
  ["2022-09-01T09:59:37.1239Z", {}, AT + 123],
  ["2022-09-01T09:59:37,5Z", {}, AT + 500],
  ["2022-09-01T15:29:37+05:30", { zone: "Asia/Tokyo" }, AT],
  ["2022-09-01 10:59:37 +0100", {}, AT],
  ["2022-09-01 05:59:37-04", {}, AT],
  ["2022-09-01 09:59:37 UTC", { zone: "Asia/Tokyo" }, AT],
  ["2022-09-01T11:59:37+02:00[Europe/Berlin]", {}, AT],
  ["20220901T095937Z", {}, AT],
  ["2022-09-01", {}, Date.UTC(2022, 8, 1)],
  ["2022-09-01 17:59:37", { zone: "Asia/Shanghai" }, AT],
  ["2022-09-01 17:59:37", { zone: "+08:00" }, AT],
  ["2022-03-27 01:59:59", { zone: "Europe/Berlin" }, Date.UTC(2022, 2, 27, 0, 59, 59)],
  ["2022-03-27 03:00:00", { zone: "Europe/Berlin" }, Date.UTC(2022, 2, 27, 1)],
  ["2022-01-01 00:00:00", { zone: "Europe/London" }, Date.UTC(2022, 0, 1)],
])("reads %p with %p", (value, settings, time) => expect(read(value, settings)).toBe(time));

test.each([
  [undefined, {}, "the event has no time field t"],
  [null, {}, "holds null, which is neither a number nor a date"],
  ["", {}, "is not a time"],
  [NaN, {}, "holds NaN, which is not a time"],
  ["01/02/2024 10:00", {}, "may have the day or the month first"],
  ["2022-02-30 10:00:00", {}, "is no day of the calendar"],
  ["2022-02-01 25:00:00", {}, "is no time of the day"],
  ["2022-09-01 09:59:37 CST", {}, 'ends in "CST"'],
  ["2022-09-01 09:59:37 PM", {}, 'ends in "PM"'],
  [AT * 1000, {}, "set the time unit"],
  ["2022-03-27 02:30:00", { zone: "Europe/Berlin" }, "is skipped in Europe/Berlin"],
  ["2022-10-30 02:30:00", { zone: "Europe/Berlin" }, "happens twice in Europe/Berlin"],
  [1, { zone: "Mars/Olympus" }, "unknown time zone"],
  [1, { unit: "days" }, "unknown time unit"],
])("refuses %p with %p", (value, settings, cause) => expect(() => read(value, settings)).toThrow(cause));

test("a date reads the same after a like one as it does alone", () => {
  const text = fc
    .tuple(
      fc.constantFrom("2022-09-01T09:59:", "2022-09-01 09:58:", "2022-10-30 02:30:"),
      fc.constantFrom("00", "37", "59", "60", "61", "3x", "3"),
      fc.constantFrom("", ".1", ".123", ".987", ",123", ".12x", "x123", ".123456789"),
      fc.constantFrom("", "Z", "+01:00", "-01:00", "+01", " UTC"),
    )
    .map((parts) => parts.join(""));
  const outcome = (reader, t) => {
    try {
      return reader({ t });
    } catch (error) {
      return error.message;
    }
  };
  const create = () => createTimeReader({ field: ["t"], zone: "+02:00" });
  const reader = create();
  const dates = fc.sample(text, { seed: 1, numRuns: 6_000 });
  expect(dates.map((t) => outcome(reader, t))).toEqual(dates.map((t) => outcome(create(), t)));
});
