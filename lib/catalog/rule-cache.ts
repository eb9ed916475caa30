import type { DeployedRule } from "../engine/active-rule";
import { RuleSet } from "../engine/rule-set";
import { formatFault, isError } from "../rule/model/fault";
import type { Registry } from "../rule/model/registry";
import type { Rule } from "../rule/model/rule";
import { readRule } from "../rule/read-rule";
import type { Generation, RuleProvider } from "../runtime/runtime";
import { generationOf } from "./candidate";
import { aggregateEpochsOf } from "./identities";
import { ListCache } from "./lists/list-cache";
import {
  reportDamage,
  type Head,
  readEntries,
  readHead,
  readLists,
  type SnapshotRule,
  type SnapshotStore,
} from "./snapshot";

/** A rule in the snapshot that this process cannot compile, as when its code lacks a class that the refresher's has. */
export interface BrokenRule {
  readonly tenant?: string;
  readonly id: string;
  readonly version: number;
  readonly reason: string;
}

export interface RuleCacheOptions {
  readonly snapshots: SnapshotStore;
  readonly registry?: Registry;
  readonly engine: ConstructorParameters<typeof RuleSet>[1];
  /** Called for each broken rule whenever changed rules are loaded. The other rules run without it. */
  readonly onBroken: (rule: BrokenRule) => void;
}

interface CompiledRules {
  /** Of the blob that they came from. */
  readonly digest?: string;
  readonly deployed: readonly DeployedRule[];
  readonly byHash: ReadonlyMap<string, Rule>;
  readonly aggregateEpochs: Record<string, number>;
}

/** The compiled rules and the lists of the current generation. A warm call reads the head and nothing else. */
export class RuleCache implements RuleProvider {
  /** Those of the generation last given. */
  broken: readonly BrokenRule[] = [];
  /** When the table was last seen to agree with the snapshot, as of the last call. */
  polledAt?: number;

  private readonly lists: ListCache;
  private compiled: CompiledRules = { deployed: [], byHash: new Map(), aggregateEpochs: {} };
  private loaded?: { readonly name: string; readonly generation: Promise<Generation> };

  constructor(private readonly options: RuleCacheOptions) {
    this.lists = new ListCache(options.snapshots);
  }

  /** Throws if any part of the generation cannot be loaded, since matching without it would give wrong alerts. */
  async current(): Promise<Generation | undefined> {
    const head = await readHead(this.options.snapshots);
    this.polledAt = head?.polledAt;
    if (!head?.snapshot) return undefined;
    const name = `${head.generation} ${head.snapshot.digest} ${head.lists?.digest}`;
    const loaded = this.loaded?.name === name ? this.loaded : { name, generation: this.load(head) };
    this.loaded = loaded;
    try {
      return await loaded.generation;
    } catch (error) {
      if (this.loaded === loaded) this.loaded = undefined;
      await reportDamage(this.options.snapshots, error);
      throw error;
    }
  }

  private async load(head: Head): Promise<Generation> {
    const { snapshots, engine } = this.options;
    const [{ deployed, aggregateEpochs }, stored] = await Promise.all([this.rulesOf(head), readLists(snapshots, head)]);
    const named = deployed.flatMap(({ rule: { lists, tenant } }) => lists.map((name) => ({ name, tenant })));
    const lists = await this.lists.load(named, stored);
    return { generation: head.generation, rules: new RuleSet(deployed, { ...engine, lists, aggregateEpochs }) };
  }

  private async rulesOf(head: Head): Promise<CompiledRules> {
    const digest = head.snapshot?.digest;
    if (digest === this.compiled.digest) return this.compiled;
    const entries = await readEntries(this.options.snapshots, head);
    const byHash = new Map<string, Rule>();
    const deployed: DeployedRule[] = [];
    const broken: BrokenRule[] = [];
    for (const entry of entries) {
      const { identity, hash, from, until, drains, retiredIn, inherits, definition } = entry;
      const rule = byHash.get(hash) ?? this.compiled.byHash.get(hash) ?? this.compile(entry);
      if (typeof rule === "string") {
        broken.push({ tenant: definition.tenant, id: definition.id, version: definition.version, reason: rule });
        continue;
      }
      byHash.set(hash, rule);
      // An event that waits from the time of an equivalent version must still start a run.
      const generation = Math.min(...[identity, ...(inherits ?? [])].map(generationOf));
      deployed.push({ identity, generation, rule, from, until, drains, retiredIn, inherits });
    }
    this.broken = broken;
    for (const rule of broken) this.options.onBroken(rule);
    return (this.compiled = { digest, deployed, byHash, aggregateEpochs: aggregateEpochsOf(entries) });
  }

  /** The rule, or why there is none. */
  private compile({ definition, parsed }: SnapshotRule): Rule | string {
    const { rule, faults } = readRule({ ...definition, pattern: parsed ?? definition.pattern }, this.options.registry);
    return rule ?? faults.filter(isError).map(formatFault).join("\n");
  }
}
