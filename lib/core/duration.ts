/** Largest first. `name` is the unit in the JSON format. */
export const TIME_UNITS = [
  { name: "DAYS", size: 86_400_000, word: "day", short: ["d"] },
  { name: "HOURS", size: 3_600_000, word: "hour", short: ["h", "hr", "hrs"] },
  { name: "MINUTES", size: 60_000, word: "minute", short: ["m", "min", "mins"] },
  { name: "SECONDS", size: 1_000, word: "second", short: ["s", "sec", "secs"] },
  { name: "MILLISECONDS", size: 1, word: "millisecond", short: ["ms"] },
] as const;

export type DurationUnit = (typeof TIME_UNITS)[number]["name"];

/** Milliseconds from text such as `500ms`, `5s`, `1.5h`, `1h30m` or `10 minutes`. Only `0` needs no unit. */
export function parseDuration(text: string): number {
  const written = text.trim().toLowerCase();
  if (written === "0") return 0;
  let total = 0;
  let read = 0;
  for (const [part, amount, name] of written.matchAll(/(\d+(?:\.\d+)?) *([a-z]+) */gy)) {
    const unit = TIME_UNITS.find(({ word, short }) => [word, `${word}s`, ...short].includes(name));
    if (!unit) break;
    total += Number(amount) * unit.size;
    read += part.length;
  }
  const whole = Math.round(total);
  if (read === 0 || read < written.length || !Number.isSafeInteger(whole) || Math.abs(total - whole) > 1e-3) {
    throw new Error(`"${text}" is not a duration: write a number and a unit, as in 500ms, 5s, 10m, 2h or 7d`);
  }
  return whole;
}

/** Short and exact, as `parseDuration` reads it: `1h30m`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 0) return `-${formatDuration(-milliseconds)}`;
  return partsOf(milliseconds).reduce((text, [amount, unit]) => text + amount + unit.short[0], "") || "0s";
}

/** For a sentence: `1 hour 30 minutes`. */
export function durationInWords(milliseconds: number): string {
  return partsOf(milliseconds)
    .map(([amount, { word }]) => `${amount} ${word}${amount === 1 ? "" : "s"}`)
    .join(" ");
}

function partsOf(milliseconds: number): [amount: number, unit: (typeof TIME_UNITS)[number]][] {
  let rest = Math.round(milliseconds);
  return TIME_UNITS.flatMap((unit) => {
    const amount = Math.floor(rest / unit.size);
    rest %= unit.size;
    return amount > 0 ? [[amount, unit]] : [];
  });
}
