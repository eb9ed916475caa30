import { formatDuration, parseDuration } from "../core/duration";

/** Reads one setting from its text, or from nothing where it is not set. Throws with the cause. */
export type Setting<T> = (text: string | undefined) => T;
export type SettingParser<T> = (text: string) => T;
export type Values<Table> = { readonly [Name in keyof Table]: Table[Name] extends Setting<infer T> ? T : never };

/** Lists every fault at once, each beginning with its setting's name. */
export class SettingsError extends Error {
  override readonly name = "SettingsError";

  constructor(readonly faults: readonly string[]) {
    super(`These settings are missing or wrong:\n${faults.map((fault) => `  ${fault}`).join("\n")}`);
  }
}

/** Reads a table of settings. The values of those with a fault are missing. */
export function readEach<Table extends Record<string, Setting<unknown>>>(
  table: Table,
  textOf: (name: string) => string | undefined,
): { values: Values<Table>; faults: string[] } {
  const values: Record<string, unknown> = {};
  const faults: string[] = [];
  for (const [name, setting] of Object.entries(table)) {
    try {
      values[name] = setting(textOf(name) || undefined);
    } catch (error) {
      faults.push(`${name}: ${(error as Error).message}`);
    }
  }
  return { values: values as Values<Table>, faults };
}

export function optional<T>(parse: SettingParser<T>): Setting<T | undefined> {
  return (text) => (text === undefined ? undefined : parse(text));
}

export function withDefault<T>(fallback: string, parse: SettingParser<T>): Setting<T> {
  return (text) => parse(text ?? fallback);
}

export const anyText: SettingParser<string> = (text) => text;

export const list: SettingParser<string[]> = (text) => text.split(",").map((item) => item.trim());

/** Keeps the text, if `check` does not throw on it. */
export function checkedBy(check: (text: string) => unknown): SettingParser<string> {
  return (text) => {
    check(text);
    return text;
  };
}

export function oneOf<const Choice extends string>(...choices: Choice[]): SettingParser<Choice> {
  return (text) => {
    const choice = choices.find((each) => each.toLowerCase() === text.toLowerCase());
    if (choice === undefined) throw new Error(`"${text}" is not one of ${choices.join(", ")}`);
    return choice;
  };
}

export const flag: SettingParser<boolean> = (text) => oneOf("true", "false")(text) === "true";

export function integer(min: number, max: number): SettingParser<number> {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    if (!(value >= min && value <= max)) throw new Error(`"${text}" is not a whole number from ${min} to ${max}`);
    return value;
  };
}

export function duration(min = 0, max = Infinity): SettingParser<number> {
  return (text) => {
    const value = parseDuration(text);
    if (value < min) throw new Error(`${text} is too short (at least ${formatDuration(min)})`);
    if (value > max) throw new Error(`${text} is too long (at most ${formatDuration(max)})`);
    return value;
  };
}

export function matching(form: RegExp, what: string): SettingParser<string> {
  return (text) => {
    if (!form.test(text)) throw new Error(`"${text}" is not ${what}`);
    return text;
  };
}
