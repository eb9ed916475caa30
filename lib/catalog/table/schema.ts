// The tables of the rule database, for each dialect. rules/schema.sql and rules/schema.postgres.sql are printed from
// this, and `rules migrate` creates what a database lacks of it.
import { LIST_LIMITS } from "../lists/list-source";
import { type Dialect, quoteName, quoteTable, siblingTable, splitTable } from "../sql/connection";

export const LIST_TABLES = {
  lists: "rule_lists",
  entries: "rule_list_entries",
  versions: "rule_list_versions",
  changes: "rule_list_changes",
} as const;

export interface ColumnDefinition {
  readonly name: string;
  readonly type: string;
  /** A default that tells who inserted a row, or when. It would be false of the rows that are there already. */
  readonly insertDefault?: string;
}

export interface TableDefinition {
  readonly name: string;
  readonly purpose: string;
  readonly columns: readonly ColumnDefinition[];
  readonly keys: readonly string[];
}

/** A trigger, function or index. */
export interface SchemaObject {
  readonly name: string;
  readonly table: string;
  readonly statement: string;
  readonly purpose?: string;
}

export interface Schema {
  readonly tables: readonly TableDefinition[];
  readonly objects: readonly SchemaObject[];
}

/** A variable of a MySQL session, with which a large load pauses the log. */
export const UNLOGGED_UNTIL = "@lambda_cep_unlogged_until";
const RING = LIST_LIMITS.loggedChanges;
export const RANDOM_STAMP: Record<Dialect, string> = {
  mysql: "FLOOR(RAND() * 1e15)",
  postgres: "floor(random() * 1e15)",
  sqlite: "abs(random() % 1000000000000000)",
};

/** The lists are in the same schema as the rule table. */
export function schemaOf(dialect: Dialect, ruleTable: string): Schema {
  const tables = tablesOf(dialect, ruleTable);
  const changeLog = dialect === "postgres" ? statementTriggers(ruleTable) : rowTriggers(dialect, ruleTable);
  return { tables, objects: [...changeLog, ...tables.flatMap((table) => insertDefaults(dialect, table))] };
}

export function createStatement(dialect: Dialect, { name, columns, keys }: TableDefinition): string {
  const lines = columns.map((column) => columnText(dialect, column, true));
  // This collation tells letter case and trailing spaces apart, as rules do.
  const options = dialect === "mysql" ? " CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin" : "";
  return `CREATE TABLE IF NOT EXISTS ${quoted(dialect, name)} (\n  ${[...lines, ...keys].join(",\n  ")}\n)${options}`;
}

export function columnText(
  dialect: Dialect,
  { name, type, insertDefault }: ColumnDefinition,
  withDefault: boolean,
): string {
  const filled = withDefault && insertDefault ? ` DEFAULT ${insertDefault}` : "";
  return `${name === "function" ? quoteName(dialect, name).render(String) : name} ${type}${filled}`;
}

/** The whole schema, as a file for a database's own client. No statement needs a change of delimiter. */
export function schemaScript(dialect: "mysql" | "postgres"): string {
  const servers = { mysql: "MySQL 8.0.29 or later, and Aurora MySQL 3", postgres: "Aurora PostgreSQL 14 or later" };
  const heading = `-- The rule database, for ${servers[dialect]}. See docs/rule-table.md and docs/lists.md.\n`;
  const { tables, objects } = schemaOf(dialect, "rules");
  const parts = [...tables.map((table) => ({ ...table, statement: createStatement(dialect, table) })), ...objects];
  return (
    heading + parts.map(({ purpose, statement }) => `${purpose ? `\n-- ${purpose}\n` : ""}${statement};\n`).join("")
  );
}

/** Names that need no quotes go without, for whoever reads the script. */
export function quoted(dialect: Dialect, name: string): string {
  return /^(rules|rule_list\w+|rules_\w+)$/.test(name) ? name : quoteTable(dialect, name).render(String);
}

function tablesOf(dialect: Dialect, ruleTable: string): TableDefinition[] {
  const by = <T>(mysql: T, postgres: T, sqlite: T): T => ({ mysql, postgres, sqlite })[dialect];
  const text = (length: number): string => by(`VARCHAR(${length})`, `varchar(${length})`, "TEXT");
  const columns = (types: Record<string, string>): ColumnDefinition[] =>
    Object.entries(types).map(([name, type]) => ({ name, type }));
  const instant = by("TIMESTAMP(3) NULL", "timestamptz", "TEXT");
  const authorship = (time: string): ColumnDefinition[] => [
    { name: "author", type: text(255), insertDefault: by(undefined, "current_user", undefined) },
    { name: time, type: instant, insertDefault: by("CURRENT_TIMESTAMP(3)", "now()", `(${SQLITE_NOW})`) },
    { name: "comment", type: text(1_000) },
  ];
  const tenant = `${text(64)} NOT NULL DEFAULT ''`;
  const name = `${text(LIST_LIMITS.nameCharacters)} NOT NULL`;
  // Wider than the limit, so that a value which MySQL cuts short is still refused as too long.
  const value = `${text(512)}${by("", ' COLLATE "C"', "")} NOT NULL`;
  const number = by("BIGINT NOT NULL", "bigint NOT NULL", "INTEGER NOT NULL");
  const sibling = (table: keyof typeof LIST_TABLES): string => siblingTable(ruleTable, LIST_TABLES[table]);
  return [
    {
      name: ruleTable,
      purpose: "A row for each version of each rule. The pattern is text, since a JSON type would rewrite it.",
      columns: [
        ...columns({
          id: `${text(64)} NOT NULL`,
          version: by("INT NOT NULL", "integer NOT NULL", "INTEGER NOT NULL"),
          pattern: by("MEDIUMTEXT NOT NULL", "text NOT NULL", "TEXT NOT NULL"),
          function: text(512),
          tenant,
          effective_at: instant,
          enabled: by("BOOLEAN NOT NULL DEFAULT TRUE", "boolean NOT NULL DEFAULT true", "INTEGER NOT NULL DEFAULT 1"),
        }),
        ...authorship("created_at"),
      ],
      keys: dialect === "sqlite" ? [] : ["PRIMARY KEY (tenant, id, version)"],
    },
    {
      name: sibling("lists"),
      purpose: "A row for each list, even an empty one.",
      columns: [...columns({ name, tenant }), ...authorship("changed_at")],
      keys: ["PRIMARY KEY (tenant, name)"],
    },
    {
      name: sibling("entries"),
      purpose: "The values of all lists.",
      columns: [
        ...columns({
          list: name,
          value,
          data: by("JSON", "json", "TEXT"),
          // MySQL's TIMESTAMP ends in 2038.
          expires_at: by("DATETIME(3)", "timestamptz", "TEXT"),
          tenant,
        }),
        ...authorship("created_at"),
        ...columns(
          by<Record<string, string>>({ insert_number: "BIGINT NOT NULL AUTO_INCREMENT INVISIBLE UNIQUE" }, {}, {}),
        ),
      ],
      keys: ["PRIMARY KEY (tenant, list, value)"],
    },
    {
      name: sibling("versions"),
      purpose: "Kept by triggers: how often each list has changed. Its row lock makes changes commit in that order.",
      columns: columns({ tenant, list: name, version: number, stamp: number, value }),
      keys: ["PRIMARY KEY (tenant, list)"],
    },
    {
      name: sibling("changes"),
      purpose: "Kept by triggers: the values that changed lately. Slots are used again, so it never needs pruning.",
      columns: columns({ tenant, list: name, slot: number, version: number, stamp: number, value }),
      keys: ["PRIMARY KEY (tenant, list, slot)", "UNIQUE (tenant, list, version)"],
    },
  ];
}

const SQLITE_NOW = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')";

function rowTrigger(dialect: Dialect, table: string, suffix: string, when: string, action: string): SchemaObject {
  const { name: bare } = splitTable(table);
  const name = `${bare.slice(0, 40)}_${suffix}`;
  const [on, body] = dialect === "sqlite" ? [bare, `BEGIN ${action}; END`] : [table, action];
  const head = `CREATE TRIGGER IF NOT EXISTS ${quoted(dialect, siblingTable(table, name))}`;
  return { name, table, statement: `${head} ${when} ON ${quoted(dialect, on)} FOR EACH ROW\n  ${body}` };
}

/** What a column's default cannot do: name the user in MySQL, or give the time in a column that SQLite added later. */
function insertDefaults(dialect: Dialect, { name, columns }: TableDefinition): SchemaObject[] {
  if (dialect === "postgres" || !columns.some((column) => column.name === "author")) return [];
  if (dialect === "mysql") {
    return [rowTrigger(dialect, name, "author", "BEFORE INSERT", "SET NEW.author = COALESCE(NEW.author, USER())")];
  }
  if (!columns.some((column) => column.name === "pattern")) return [];
  const table = quoted(dialect, splitTable(name).name);
  const action = `UPDATE ${table} SET created_at = ${SQLITE_NOW} WHERE rowid = NEW.rowid AND created_at IS NULL`;
  return [rowTrigger(dialect, name, "time", "AFTER INSERT", action)];
}

/** A change of an entry raises its list's version, and that in turn writes the log. So each body is one statement. */
function rowTriggers(dialect: Dialect, ruleTable: string): SchemaObject[] {
  const [entries, versions] = [LIST_TABLES.entries, LIST_TABLES.versions].map((name) => siblingTable(ruleTable, name));
  const isMysql = dialect === "mysql";
  const upsert = (key: string): string => (isMysql ? "ON DUPLICATE KEY UPDATE" : `ON CONFLICT (${key}) DO UPDATE SET`);
  const given = (column: string): string => `${column} = ${isMysql ? `VALUES(${column})` : `excluded.${column}`}`;
  const valuesOf = (row: string): string => `${row}.tenant, ${row}.list, 1, ${RANDOM_STAMP[dialect]}, ${row}.value`;
  const raise = (source: string): string =>
    `INSERT INTO ${LIST_TABLES.versions} (tenant, list, version, stamp, value)\n  ${source}\n` +
    `  ${upsert("tenant, list")} version = version + 1, ${given("stamp")}, ${given("value")}`;
  const isLogged = `COALESCE(${UNLOGGED_UNTIL}, 0) < UNIX_TIMESTAMP()`;
  const count = (row: string): string =>
    raise(isMysql ? `SELECT ${valuesOf(row)} FROM DUAL\n  WHERE ${isLogged}` : `VALUES (${valuesOf(row)})`);
  const log =
    `INSERT INTO ${LIST_TABLES.changes} (tenant, list, slot, version, stamp, value)\n` +
    `  VALUES (NEW.tenant, NEW.list, NEW.version % ${RING}, NEW.version, NEW.stamp, NEW.value)\n` +
    `  ${upsert("tenant, list, slot")} version = NEW.version, stamp = NEW.stamp, value = NEW.value`;
  const triggers = [
    { ...rowTrigger(dialect, versions, "insert", "AFTER INSERT", log), purpose: "The change log." },
    rowTrigger(dialect, versions, "update", "AFTER UPDATE", log),
    rowTrigger(dialect, entries, "insert", "AFTER INSERT", count("NEW")),
    rowTrigger(
      dialect,
      entries,
      "update",
      "AFTER UPDATE",
      raise(`VALUES (${valuesOf("OLD")}),\n    (${valuesOf("NEW")})`),
    ),
    rowTrigger(dialect, entries, "delete", "AFTER DELETE", count("OLD")),
  ];
  if (!isMysql) return triggers;
  const leaveGap = `UPDATE ${LIST_TABLES.versions} SET version = version + 2 WHERE NEW.insert_number <= @@auto_increment_offset`;
  const purpose =
    "TRUNCATE fires no trigger, but it restarts insert_number. A gap in the log has every list read again.";
  return [...triggers, { ...rowTrigger(dialect, entries, "truncated", "AFTER INSERT", leaveGap), purpose }];
}

/** PostgreSQL slows down when one transaction updates a row many times, so its triggers run once for a statement. */
function statementTriggers(ruleTable: string): SchemaObject[] {
  const named = (name: string): string => quoted("postgres", siblingTable(ruleTable, name));
  const table = siblingTable(ruleTable, LIST_TABLES.entries);
  const [versions, changes, logger] = [LIST_TABLES.versions, LIST_TABLES.changes, "rule_list_log"].map(named);
  const statement = `CREATE OR REPLACE FUNCTION ${logger}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    UPDATE ${versions} SET version = version + 1;
    RETURN NULL;
  END IF;
  WITH counted AS (
    INSERT INTO ${versions} AS old_row (tenant, list, version, stamp, value)
    SELECT tenant, list, count(*), ${RANDOM_STAMP.postgres}, '' FROM changed GROUP BY tenant, list ORDER BY tenant, list
    ON CONFLICT (tenant, list) DO UPDATE SET version = old_row.version + excluded.version, stamp = excluded.stamp
    RETURNING tenant, list, version, stamp
  )
  INSERT INTO ${changes} (tenant, list, slot, version, stamp, value)
  SELECT tenant, list, (version - back) % ${RING}, version - back, stamp, value
  FROM (SELECT tenant, list, value, row_number() OVER (PARTITION BY tenant, list) - 1 AS back FROM changed) AS numbered
  JOIN counted USING (tenant, list) WHERE back < ${RING}
  ON CONFLICT (tenant, list, slot) DO UPDATE SET version = excluded.version, stamp = excluded.stamp, value = excluded.value;
  RETURN NULL;
END $$`;
  const trigger = (suffix: string, event: string, rows?: "OLD" | "NEW"): SchemaObject => {
    const name = `${LIST_TABLES.entries}_${suffix}`;
    const changed = rows ? `REFERENCING ${rows} TABLE AS changed ` : "";
    const head = `CREATE OR REPLACE TRIGGER ${name} AFTER ${event} ON ${quoted("postgres", table)}`;
    return { name, table, statement: `${head}\n  ${changed}FOR EACH STATEMENT EXECUTE FUNCTION ${logger}()` };
  };
  return [
    { name: "rule_list_log", table, statement, purpose: "The change log." },
    trigger("insert", "INSERT", "NEW"),
    trigger("update_from", "UPDATE", "OLD"),
    trigger("update_to", "UPDATE", "NEW"),
    trigger("delete", "DELETE", "OLD"),
    trigger("truncate", "TRUNCATE"),
  ];
}
