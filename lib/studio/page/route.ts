import { useEffect, useState } from "preact/hooks";
import type { Name } from "../api";

export const TABS = { edit: "Edit", try: "Try", history: "History" } as const;

export const PAGES = { rules: "Rules", lists: "Lists", live: "Live", cookbook: "Cookbook" } as const;

export type Page = keyof typeof PAGES;
export type Tab = keyof typeof TABS;

/** A tab without a rule is one of the new rule, which is not in the table yet. */
export interface PageRoute {
  readonly view: Page | Tab;
  /** On the Lists page, the list. */
  readonly rule?: Name;
  /** Tells one new rule from another. */
  readonly draft?: string;
}

export function linkTo(view: PageRoute["view"], rule?: Name, draft?: string): string {
  if (draft && !rule) return `#${view}?${new URLSearchParams({ draft })}`;
  return `#${view}${rule ? `?${new URLSearchParams({ id: rule.id, ...(rule.tenant && { tenant: rule.tenant }) })}` : ""}`;
}

export function useRoute(): PageRoute {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [view, query] = hash.slice(1).split("?");
  const { id, tenant, draft } = Object.fromEntries(new URLSearchParams(query));
  if (view === "lists" && id) return { view, rule: { id, tenant: tenant || undefined } };
  if (!Object.hasOwn(TABS, view)) return { view: Object.hasOwn(PAGES, view) ? (view as Page) : "rules" };
  return { view: view as Tab, rule: id ? { id, tenant: tenant || undefined } : undefined, draft };
}

export function labelOf({ id, tenant }: Name): string {
  return tenant ? `${tenant}/${id}` : id;
}
