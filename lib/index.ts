export * from "./expression/public";
export * from "./rule/public";
export * from "./formats/public";
export * from "./connectors/sinks/public";
export * from "./analysis/matcher/public";
export * from "./analysis/public";
export * from "./lambda/public";
