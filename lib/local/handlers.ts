import type { RefreshReport } from "../catalog/refresh";
import { createMatchHandler, type MatchHandler } from "../lambda/match";
import type { Overrides } from "../lambda/wiring";
import type { Project } from "../lambda/project";
import { createRefreshHandler } from "../lambda/refresh";
import { environmentOf, type Environment, type SettingName } from "../lambda/settings";
import { createTimersHandler } from "../lambda/timers";
import type { SourceRecord } from "../formats/source";
import type { BatchReport, SweepReport } from "../runtime/report";
import { mskEventOf } from "./msk-event";

/** A deployment's settings. A list stands for its items with commas between, and a number for milliseconds. */
export type LocalSettings = Partial<Record<SettingName, string | number | boolean | readonly string[]>>;

/** The functions of a deployment, in this process. Each call is one invocation, of one pass, and gives its report. */
export class LocalHandlers {
  readonly env: Environment;
  private readonly overrides: Overrides;
  private readonly reports: { refresh?: RefreshReport; batch?: BatchReport; sweep?: SweepReport } = {};
  private instances: { match: MatchHandler; refresh(): Promise<void>; timers(): Promise<void> };

  constructor(
    private readonly project: Project,
    settings: LocalSettings,
    overrides: Overrides,
  ) {
    const texts = Object.entries(settings).map(([name, value]) => [
      name,
      typeof value === "number" ? `${value}ms` : value,
    ]);
    this.env = environmentOf({ ...Object.fromEntries(texts), loopFor: "0s", logLevel: "silent" });
    this.overrides = {
      ...overrides,
      onRefresh: (report) => (this.reports.refresh = report),
      onBatch: (report) => (this.reports.batch = report),
      onSweep: (report) => (this.reports.sweep = report),
    };
    this.instances = this.start();
  }

  /** Drops all that the functions hold in memory, as Lambda may between any two invocations. */
  coldStart(): void {
    this.instances = this.start();
  }

  async refresh(): Promise<RefreshReport> {
    await this.instances.refresh();
    return this.reports.refresh!;
  }

  async match(records: readonly SourceRecord[]): Promise<BatchReport> {
    await this.instances.match(mskEventOf(records) as Parameters<MatchHandler>[0]);
    return this.reports.batch!;
  }

  async sweep(): Promise<SweepReport> {
    await this.instances.timers();
    return this.reports.sweep!;
  }

  private start(): LocalHandlers["instances"] {
    const { project, env, overrides } = this;
    return {
      match: createMatchHandler(project, env, overrides),
      refresh: createRefreshHandler(project, env, overrides),
      timers: createTimersHandler(project, env, overrides),
    };
  }
}
