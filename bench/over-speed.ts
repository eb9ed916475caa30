// Times a count and a sum over an hour, as `flink/OverWindow.java` does, and prints the best pass as JSON.
import { type Alert, createMatcher } from "lambda-cep";
import { cpuSeconds } from "./programs";
import { type Activity, HOURLY, KEY_AND_TIME, parsedEventsOf, PASSES, type Speed } from "./workloads";

export interface OverSpeed extends Speed {
  /** The sum, over all matches, of the count times the sum. */
  readonly checksum: number;
}

const pattern = {
  aggregates: { payments: { count: "*", window: "1h" }, total: { sum: "amount", window: "1h" } },
  when: "amount > 990 && payments >= 3 && total > 2000",
};

function pass(events: readonly Activity[]): OverSpeed {
  const matcher = createMatcher<Activity>({ rules: [{ id: "r", version: 1, pattern }], ...KEY_AND_TIME });
  const start = cpuSeconds();
  let [matches, checksum] = [0, 0];
  for (const event of events) {
    for (const alert of matcher.push(event)) {
      const { payments, total } = (alert as Alert<Activity>).values as Record<string, number>;
      matches++;
      checksum += payments * total;
    }
  }
  return { matches, checksum, seconds: cpuSeconds() - start };
}

const events = parsedEventsOf(HOURLY);
const passes = Array.from({ length: PASSES }, () => pass(events));
console.log(JSON.stringify(passes.sort((a, b) => a.seconds - b.seconds)[0]));
