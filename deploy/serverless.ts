import type { Plugin } from "esbuild";
import type { FunctionConfig } from "./functions";
import type { Template } from "./template";

/** As much of Serverless as the plugin uses. The package has no types for plugins. */
export interface Serverless {
  readonly serviceDir: string;
  readonly configurationInput: Readonly<Record<string, unknown>>;
  readonly processedInput: { readonly commands: readonly string[] };
  readonly classes: { readonly Error: new (message: string) => Error };
  readonly service: {
    readonly provider: { readonly compiledCloudFormationTemplate: Template };
    readonly package: { readonly path?: string };
    readonly functions: Record<string, FunctionConfig>;
    readonly resources: Pick<Template, "Resources">;
    readonly custom: { readonly esbuild: { plugins?: string | Plugin[] } };
  };
  extendConfiguration(path: string[], value: unknown): void;
  getProvider(name: "aws"): {
    getStage(): string;
    getRegion(): string;
    getAwsSdkV3Config(): Promise<object>;
    naming: { getStackName(): string };
  };
}

export interface CommandOptions {
  /** Each is `name=value`. */
  readonly param?: readonly string[];
  readonly package?: string;
}

export interface Tools {
  readonly log: { warning(message: string): void };
}

export interface VariableRequest {
  readonly address: string;
  resolveConfigurationProperty(path: string[]): Promise<unknown>;
}
