-- The rule database, for Aurora PostgreSQL 14 or later. See docs/rule-table.md and docs/lists.md.

-- A row for each version of each rule. The pattern is text, since a JSON type would rewrite it.
CREATE TABLE IF NOT EXISTS rules (
  id varchar(64) NOT NULL,
  version integer NOT NULL,
  pattern text NOT NULL,
  "function" varchar(512),
  tenant varchar(64) NOT NULL DEFAULT '',
  effective_at timestamptz,
  enabled boolean NOT NULL DEFAULT true,
  author varchar(255) DEFAULT current_user,
  created_at timestamptz DEFAULT now(),
  comment varchar(1000),
  PRIMARY KEY (tenant, id, version)
);

-- A row for each list, even an empty one.
CREATE TABLE IF NOT EXISTS rule_lists (
  name varchar(64) NOT NULL,
  tenant varchar(64) NOT NULL DEFAULT '',
  author varchar(255) DEFAULT current_user,
  changed_at timestamptz DEFAULT now(),
  comment varchar(1000),
  PRIMARY KEY (tenant, name)
);

-- The values of all lists.
CREATE TABLE IF NOT EXISTS rule_list_entries (
  list varchar(64) NOT NULL,
  value varchar(512) COLLATE "C" NOT NULL,
  data json,
  expires_at timestamptz,
  tenant varchar(64) NOT NULL DEFAULT '',
  author varchar(255) DEFAULT current_user,
  created_at timestamptz DEFAULT now(),
  comment varchar(1000),
  PRIMARY KEY (tenant, list, value)
);

-- Kept by triggers: how often each list has changed. Its row lock makes changes commit in that order.
CREATE TABLE IF NOT EXISTS rule_list_versions (
  tenant varchar(64) NOT NULL DEFAULT '',
  list varchar(64) NOT NULL,
  version bigint NOT NULL,
  stamp bigint NOT NULL,
  value varchar(512) COLLATE "C" NOT NULL,
  PRIMARY KEY (tenant, list)
);

-- Kept by triggers: the values that changed lately. Slots are used again, so it never needs pruning.
CREATE TABLE IF NOT EXISTS rule_list_changes (
  tenant varchar(64) NOT NULL DEFAULT '',
  list varchar(64) NOT NULL,
  slot bigint NOT NULL,
  version bigint NOT NULL,
  stamp bigint NOT NULL,
  value varchar(512) COLLATE "C" NOT NULL,
  PRIMARY KEY (tenant, list, slot),
  UNIQUE (tenant, list, version)
);

-- The change log.
CREATE OR REPLACE FUNCTION rule_list_log() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    UPDATE rule_list_versions SET version = version + 1;
    RETURN NULL;
  END IF;
  WITH counted AS (
    INSERT INTO rule_list_versions AS old_row (tenant, list, version, stamp, value)
    SELECT tenant, list, count(*), floor(random() * 1e15), '' FROM changed GROUP BY tenant, list ORDER BY tenant, list
    ON CONFLICT (tenant, list) DO UPDATE SET version = old_row.version + excluded.version, stamp = excluded.stamp
    RETURNING tenant, list, version, stamp
  )
  INSERT INTO rule_list_changes (tenant, list, slot, version, stamp, value)
  SELECT tenant, list, (version - back) % 20000, version - back, stamp, value
  FROM (SELECT tenant, list, value, row_number() OVER (PARTITION BY tenant, list) - 1 AS back FROM changed) AS numbered
  JOIN counted USING (tenant, list) WHERE back < 20000
  ON CONFLICT (tenant, list, slot) DO UPDATE SET version = excluded.version, stamp = excluded.stamp, value = excluded.value;
  RETURN NULL;
END $$;
CREATE OR REPLACE TRIGGER rule_list_entries_insert AFTER INSERT ON rule_list_entries
  REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION rule_list_log();
CREATE OR REPLACE TRIGGER rule_list_entries_update_from AFTER UPDATE ON rule_list_entries
  REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION rule_list_log();
CREATE OR REPLACE TRIGGER rule_list_entries_update_to AFTER UPDATE ON rule_list_entries
  REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION rule_list_log();
CREATE OR REPLACE TRIGGER rule_list_entries_delete AFTER DELETE ON rule_list_entries
  REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION rule_list_log();
CREATE OR REPLACE TRIGGER rule_list_entries_truncate AFTER TRUNCATE ON rule_list_entries
  FOR EACH STATEMENT EXECUTE FUNCTION rule_list_log();
