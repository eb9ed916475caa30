import { durationInWords, formatDuration, parseDuration } from "../../lib/core/duration";

test.each([
  ["0", 0],
  ["500ms", 500],
  ["1.1s", 1_100],
  ["1h30m", 5_400_000],
  [" 10 Minutes ", 600_000],
  ["1 day 1 sec", 86_401_000],
])("%j is %i ms", (text, milliseconds) => {
  expect(parseDuration(text)).toBe(milliseconds);
  expect(parseDuration(formatDuration(milliseconds))).toBe(milliseconds);
});

test.each(["", "5", "-5s", "5 weeks", "5s later", "0.5ms", "s", `${"9".repeat(30)}d`])("%j is refused", (text) => {
  expect(() => parseDuration(text)).toThrow("is not a duration");
});

test("durations are written exactly", () => {
  expect([0, 90_000, -1_500].map(formatDuration)).toEqual(["0s", "1m30s", "-1s500ms"]);
  expect(durationInWords(3_720_000)).toBe("1 hour 2 minutes");
});
