import { valueOr } from "../model/entries";

/** Holds what the browser would not, when its storage is full or switched off, until the page closes. */
const unsaved = new Map<string, unknown>();

export function load<Value>(key: string): Value | undefined {
  if (unsaved.has(key)) return unsaved.get(key) as Value | undefined;
  try {
    return JSON.parse(localStorage.getItem(key) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

export function save(key: string, value: unknown): void {
  try {
    if (value === undefined) localStorage.removeItem(key);
    else localStorage.setItem(key, JSON.stringify(value));
    unsaved.delete(key);
  } catch {
    unsaved.set(key, value);
  }
}

export function keys(): string[] {
  return [...new Set([...valueOr(() => Object.keys(localStorage), []), ...unsaved.keys()])];
}

/** What only this tab remembers, also after a reload. Nothing is lost if the browser does not keep it. */
export function loadForTab(key: string): string | undefined {
  return valueOr(() => sessionStorage.getItem(key), undefined) ?? undefined;
}

export function saveForTab(key: string, value: string | undefined): void {
  valueOr(() => (value === undefined ? sessionStorage.removeItem(key) : sessionStorage.setItem(key, value)), undefined);
}

addEventListener("beforeunload", (event) => {
  if ([...unsaved.values()].some((value) => value !== undefined)) event.preventDefault();
});
