import { createEventMatcher } from "../../lib/analysis/matcher/matcher";
import { casesIn, expected, found } from "./cases";
import { restoringKey } from "./restoring";

const play = (matcher, { events, endTime }) => [
  ...events.flatMap((event) => matcher.push(event)),
  ...matcher.advanceTo(endTime),
];

describe.each(["flink", "departures", "traced"])("%s cases", (file) => {
  test.each(casesIn(file))("$id", (given) => {
    const rules = [{ id: "1", version: 1, pattern: given.pattern }];
    const alerts = play(createEventMatcher({ rules, timeField: "t", timeouts: true }), given);
    expect(found(alerts)).toEqual(expected(given));
    expect(play(restoringKey(rules, { timeouts: true }), given)).toEqual(alerts);
  });
});
