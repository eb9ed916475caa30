import { type Dialect, siblingTable, splitTable, type SqlConnection } from "../sql/connection";
import { raw, type Sql, sql } from "../sql/statement";
import { discoverColumns } from "./layout";
import {
  columnText,
  createStatement,
  LIST_TABLES,
  quoted,
  RANDOM_STAMP,
  schemaOf,
  type TableDefinition,
} from "./schema";

/** One thing that a database lacks. */
export interface MigrationStep {
  /** Such as `the column rules.author`. */
  readonly adds: string;
  readonly statements: readonly string[];
}

export interface MigrationOptions {
  /** Leaves the rule table as it is. */
  readonly listsOnly?: boolean;
  readonly dryRun?: boolean;
  readonly onStep?: (step: MigrationStep) => void;
}

/** Adds the tables, columns and triggers that are missing, and changes nothing else. If it is cut short, run it again. */
export async function migrate(
  connection: SqlConnection,
  ruleTable: string,
  options: MigrationOptions = {},
): Promise<MigrationStep[]> {
  const steps = await missingSteps(connection, ruleTable, options);
  for (const step of steps) {
    for (const statement of options.dryRun ? [] : step.statements) {
      await connection.execute(raw(statement)).catch((cause: Error) => {
        throw new Error(`cannot add ${step.adds}: ${cause.message}`, { cause });
      });
    }
    options.onStep?.(step);
  }
  return steps;
}

async function missingSteps(
  connection: SqlConnection,
  ruleTable: string,
  { listsOnly }: MigrationOptions,
): Promise<MigrationStep[]> {
  const dialect = await connection.dialect();
  const { tables, objects } = schemaOf(dialect, ruleTable);
  const isWanted = (table: string): boolean => !listsOnly || table !== ruleTable;
  const steps: MigrationStep[] = [];
  for (const table of tables.filter(({ name }) => isWanted(name))) {
    steps.push(...tableSteps(dialect, table, [...(await discoverColumns(connection, table.name)).keys()]));
  }

  const existing = (await connection.query(triggersQuery(dialect, ruleTable))).map(([name]) => String(name));
  const missing = objects.filter(({ name, table }) => isWanted(table) && !existing.includes(name));
  for (const { name, statement } of missing) {
    steps.push({
      adds: `the ${statement.includes("RETURNS") ? "function" : "trigger"} ${name}`,
      statements: [statement],
    });
  }
  if (missing.some(({ table }) => table !== ruleTable)) {
    const last = steps.pop()!;
    steps.push({ ...last, statements: [...last.statements, ...restartLog(dialect, ruleTable)] });
  }
  return steps;
}

function tableSteps(dialect: Dialect, table: TableDefinition, present: readonly string[]): MigrationStep[] {
  if (present.length === 0) return [{ adds: `the table ${table.name}`, statements: [createStatement(dialect, table)] }];
  const alter = `ALTER TABLE ${quoted(dialect, table.name)}`;
  return table.columns
    .filter(({ name }) => !present.includes(name))
    .map((column) => {
      // The default is set afterwards, so that the rows that are there already do not get it.
      const statements = [`${alter} ADD COLUMN ${columnText(dialect, column, false)}`];
      if (column.insertDefault && dialect === "mysql")
        statements.push(`${alter} MODIFY ${columnText(dialect, column, true)}`);
      if (column.insertDefault && dialect === "postgres") {
        statements.push(`${alter} ALTER COLUMN ${column.name} SET DEFAULT ${column.insertDefault}`);
      }
      return { adds: `the column ${table.name}.${column.name}`, statements };
    });
}

/** Lists may have changed while a trigger was missing. A gap in the log has each of them read again. */
function restartLog(dialect: Dialect, ruleTable: string): string[] {
  const [lists, versions] = [LIST_TABLES.lists, LIST_TABLES.versions].map((name) =>
    quoted(dialect, siblingTable(ruleTable, name)),
  );
  return [
    `UPDATE ${versions} SET version = version + 2`,
    `INSERT INTO ${versions} (tenant, list, version, stamp, value)
SELECT COALESCE(l.tenant, ''), l.name, 1, ${RANDOM_STAMP[dialect]}, '' FROM ${lists} l
WHERE NOT EXISTS (SELECT 1 FROM ${versions} v WHERE v.tenant = COALESCE(l.tenant, '') AND v.list = l.name)`,
  ];
}

function triggersQuery(dialect: Dialect, ruleTable: string): Sql {
  const { schema } = splitTable(ruleTable);
  switch (dialect) {
    case "mysql":
      return sql`
        SELECT CAST(trigger_name AS CHAR) FROM information_schema.triggers
        WHERE trigger_schema = ${schema ?? sql`DATABASE()`}`;
    case "postgres":
      return sql`
        SELECT CAST(unnest(ARRAY[tgname, proname]) AS text) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE tgrelid = to_regclass(${quoted(dialect, siblingTable(ruleTable, LIST_TABLES.entries))})`;
    case "sqlite":
      return sql`SELECT name FROM sqlite_master WHERE type = 'trigger'`;
  }
}
