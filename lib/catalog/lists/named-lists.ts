import type { Registry } from "../../rule/model/registry";
import { readRule, type RuleRow } from "../../rule/read-rule";
import { checkedEntry, type ListEntry, listKey, type ListSource, type ListState } from "./list-source";
import { type ListInput, type ListsInput, ParsedList } from "./memory-lists";

/** Gives the tools that try rules in memory the lists that those rules name, from the rule database. */
export class NamedLists {
  private readonly loaded = new Map<string, { readonly state: string; readonly list: ParsedList }>();

  /** `given` lists take the place of the database's. */
  constructor(
    private readonly source: ListSource,
    private readonly given: ListsInput = {},
  ) {}

  /** A list that does not exist is left out, so that the matcher refuses the rule. */
  async of(rows: readonly RuleRow[], registry?: Registry): Promise<ListsInput> {
    const lists = new Map<string, ListInput>(Object.entries(this.given));
    const rules = rows.flatMap((row) => readRule(row, registry).rule ?? []);
    const wanted = rules.flatMap(({ lists: names, tenant }) => names.map((name) => listKey({ name, tenant })));
    for (const state of wanted.length > 0 ? await this.source.states() : []) {
      if (wanted.includes(listKey(state)) && !lists.has(state.name)) lists.set(state.name, await this.load(state));
    }
    return Object.fromEntries(lists);
  }

  private async load(state: ListState): Promise<ParsedList> {
    const known = this.loaded.get(listKey(state));
    if (state.position && known?.state === JSON.stringify(state)) return known.list;
    const entries = new Map<string, ListEntry>();
    for await (const page of this.source.entries(state)) {
      for (const entry of page) entries.set(entry.value, checkedEntry(entry));
    }
    const list = new ParsedList(entries);
    this.loaded.set(listKey(state), { state: JSON.stringify(state), list });
    return list;
  }
}
