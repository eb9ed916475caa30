import type { SampleSettings } from "../../sample-file";

type Setting = Exclude<keyof SampleSettings, "format">;

/** What the page calls each flag for reading an event file. The format is left to the content. */
export const SETTINGS: Record<Setting, string> = {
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

/** The file's reader gives its advice in the command line's words. */
export function withoutFlags(message: string): string {
  return message.replace(/^the event file: /, "").replace(/(?<!\S)--([a-z-]+)/g, (flag, name: string) => {
    const setting = name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    return Object.hasOwn(SETTINGS, setting) ? `“${SETTINGS[setting as Setting]}”` : flag;
  });
}
