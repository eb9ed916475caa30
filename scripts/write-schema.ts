// Prints the rule database's schema into the files that users run: node scripts/run.mjs scripts/write-schema.ts
import { writeFileSync } from "node:fs";
import { schemaScript } from "../lib/catalog/table/schema";

writeFileSync("rules/schema.sql", schemaScript("mysql"));
writeFileSync("rules/schema.postgres.sql", schemaScript("postgres"));
