import type { SampleSettings } from "../../sample-file";

type FileSetting = Exclude<keyof SampleSettings, "format">;

/** What the page calls each flag for reading an event file. The format is left to the content. */
export const SETTINGS: Record<FileSetting, string> = {
  key: "Key fields",
  timeField: "Time field",
  sort: "Sort by time",
  timeouts: "Report timeouts",
  columns: "Columns",
  types: "Column types",
  delimiter: "Delimiter",
  decimal: "Numbers in CSV",
  encoding: "Encoding",
  timeUnit: "Time unit",
  dateOrder: "Date order",
  timeZone: "Time zone",
  maxOutOfOrder: "Out of order by",
};

/** The engine's terms for what the builder names otherwise. */
const TERMS: readonly (readonly [string, string])[] = [
  ["did not meet its having option", "did not pass the final check"],
  ["fitted the NOT step", "fitted the step that must not happen,"],
  ["fitted the until condition of", "stopped the repeats of"],
  ["fitted an until condition", "stops the repeats"],
  ["belonged to the greedy loop", "was one more repeat of"],
  ["the warmUp of", "the warm-up of"],
  ["the step's by gives", "the step's own key fields give"],
];

/** The file's reader gives its advice in the command line's words, and explanations use the rule format's. */
export function withoutFlags(message: string): string {
  const plain = TERMS.reduce((text, [term, words]) => text.replaceAll(term, words), message);
  return plain.replace(/^the event file: /, "").replace(/(?<![^\s(])--([a-z-]+)/g, (flag, name: string) => {
    const setting = name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    return Object.hasOwn(SETTINGS, setting) ? `“${SETTINGS[setting as FileSetting]}”` : flag;
  });
}
