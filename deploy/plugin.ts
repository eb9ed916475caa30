// The Serverless plugin. It reads and checks the `params` (parameters.ts, requirements.ts, conflicts.ts), and derives the
// rest of the stack from them: each function's environment and network (functions.ts), a mapping for each source
// (mappings.ts), the roles (roles.ts, grants.ts), what each bundle leaves out (bundling.ts), and the alarms.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import type { Plugin } from "esbuild";
import { parse } from "yaml";
import { packageRoot } from "../lib/cli/package-root";
import { MINUTE } from "../lib/lambda/loop";
import { SettingsError } from "../lib/lambda/setting";
import { leaveOutUnused } from "./bundling";
import { readDeployment, type Deployment } from "./deployment";
import { configure } from "./functions";
import { inherited } from "./inherit";
import { mappingEvents, withDeployedStarts } from "./mappings";
import { functionsOf, usesProbe } from "./needs";
import { placeholderCluster } from "./requirements";
import { projectFaults } from "./project-faults";
import type { CommandOptions, Serverless, Tools, VariableRequest } from "./serverless";
import { complete, type Template } from "./template";

type Params = Record<string, unknown>;

/** Turns the settings in `params` into a stack, and refuses to deploy one whose settings are missing or wrong. */
export default class LambdaCep {
  readonly configurationVariablesSources = { cep: { resolve: (request: VariableRequest) => this.variable(request) } };
  readonly hooks = {
    initialize: () => this.initialize(),
    "after:package:compileEvents": () => {
      const { provider, functions } = this.serverless.service;
      complete(provider.compiledCloudFormationTemplate, functions, this.deployment());
    },
  };

  /** The `sources` with what the deployed stack adds to them, once that is known. */
  private settledSources?: Params;

  constructor(
    private readonly serverless: Serverless,
    private readonly options: CommandOptions,
    private readonly tools: Tools,
  ) {
    const base = parse(readFileSync(join(packageRoot(), "serverless.yml"), "utf8")) as Params;
    for (const [path, value] of inherited(base, serverless.configurationInput)) {
      serverless.extendConfiguration(path, value);
    }
  }

  private deployment(): Deployment {
    const aws = this.serverless.getProvider("aws");
    const stages = (this.serverless.configurationInput.params ?? {}) as Record<string, Params | null>;
    const typed = (this.options.param ?? []).map((param) => param.split(/=(.*)/s, 2));
    const given = [stages.default, stages[aws.getStage()]].flatMap((params) => Object.entries(params ?? {}));
    const params = Object.fromEntries([...given.filter(([, value]) => value !== null), ...typed]) as Params;
    const { sources } = params;
    const file =
      typeof sources === "string" &&
      /^[^\n{]*\.(ya?ml|json)$/.test(sources) &&
      resolve(this.serverless.serviceDir, sources);
    if (file && !existsSync(file)) throw new this.serverless.classes.Error(`sources: there is no file ${sources}`);
    if (file) params.sources = readFileSync(file, "utf8");
    if (this.settledSources) params.sources = this.settledSources;
    return readDeployment(params, { name: aws.naming.getStackName(), region: aws.getRegion() });
  }

  private async variable(request: VariableRequest): Promise<{ value: unknown }> {
    // These may hold variables of their own.
    for (const path of [
      ["provider", "stage"],
      ["provider", "region"],
      ["provider", "stackName"],
      ["params", "default"],
    ]) {
      await request.resolveConfigurationProperty(path);
    }
    await request.resolveConfigurationProperty(["params", this.serverless.getProvider("aws").getStage()]);
    const { values } = this.deployment();
    const minutes = Math.ceil(values.refreshInterval / MINUTE);
    // `mappingEvents` replaces the event that these stand in.
    const model = {
      cluster: placeholderCluster(this.serverless.getProvider("aws").getRegion()),
      topic: "placeholder",
      consumerGroup: "placeholder",
    };
    const known = Object.entries(values).filter(([, value]) => value !== undefined);
    const variables: Params = {
      ...model,
      ...Object.fromEntries(known),
      refreshSchedule: `rate(${minutes} minute${minutes === 1 ? "" : "s"})`,
    };
    return { value: variables[request.address] ?? null };
  }

  private async initialize(): Promise<void> {
    await this.check(this.deployment());
    await this.settleSources();
    const deployment = this.deployment();
    const { values } = deployment;

    const { functions, resources, custom } = this.serverless.service;
    if (!usesProbe(values)) delete functions.probe;
    functions.match.events = values.consume ? mappingEvents(functions.match.events ?? [], deployment) : [];
    if (values.stateTable !== undefined) delete resources.Resources.StateTable;
    for (const name of functionsOf(values)) configure(name, functions[name], deployment);
    const library = ["lib", "dist"].map((folder) => join(packageRoot(), folder));
    custom.esbuild.plugins = [leaveOutUnused(values, library), ...this.bundlerPlugins()];
  }

  /** Only a deployment asks AWS, so that `sls package` needs no account. */
  private async settleSources(): Promise<void> {
    const { values, name } = this.deployment();
    if (!values.sources || !this.serverless.processedInput.commands.includes("deploy")) return;
    const { CloudFormationClient, GetTemplateCommand } = await import("@aws-sdk/client-cloudformation");
    const client = new CloudFormationClient(await this.serverless.getProvider("aws").getAwsSdkV3Config());
    try {
      const { TemplateBody = "{}" } = await client.send(new GetTemplateCommand({ StackName: name }));
      this.settledSources = withDeployedStarts(values.sources, parse(TemplateBody) as Template);
    } catch (error) {
      if (!/does not exist/.test((error as Error).message)) throw error;
    }
  }

  /** The project's own, which serverless-esbuild takes as the path of a module with a list or a function. */
  private bundlerPlugins(): Plugin[] {
    const { plugins = [] } = this.serverless.service.custom.esbuild;
    if (typeof plugins !== "string") return plugins;
    const loaded = createRequire(__filename)(resolve(this.serverless.serviceDir, plugins));
    const exported = (loaded.default ?? loaded) as Plugin[] | ((serverless: Serverless) => Plugin[]);
    return typeof exported === "function" ? exported(this.serverless) : exported;
  }

  /** Other commands, such as `remove` and `logs`, need only the stack's name. */
  private async check(deployment: Deployment): Promise<void> {
    const command = this.serverless.processedInput.commands.join(" ");
    if (!["package", "deploy", "deploy function"].includes(command)) return;
    const packaged = this.options.package ?? this.serverless.service.package.path;
    if (command === "deploy" && packaged) return this.refuse(this.missingIn(packaged));

    const { missing } = deployment;
    const wrong = [...deployment.wrong, ...(await projectFaults(deployment, this.serverless.serviceDir))];
    this.refuse(command === "package" ? wrong : [...missing, ...wrong]);
    if (missing.length > 0) {
      const names = missing.map((fault) => fault.split(":")[0]).join(", ");
      this.tools.log.warning(`This package cannot be deployed, since it has placeholders for: ${names}.`);
    }
  }

  private missingIn(folder: string): readonly string[] {
    const file = resolve(this.serverless.serviceDir, folder, "cloudformation-template-update-stack.json");
    // Serverless reports a package that is not there.
    if (!existsSync(file)) return [];
    return (JSON.parse(readFileSync(file, "utf8")) as Template).Metadata?.MissingSettings ?? [];
  }

  private refuse(faults: readonly string[]): void {
    if (faults.length === 0) return;
    const advice = `Set them under "params" in serverless.yml, or as --param "name=value". Nothing was deployed.`;
    throw new this.serverless.classes.Error(`${new SettingsError(faults).message}\n${advice}`);
  }
}
