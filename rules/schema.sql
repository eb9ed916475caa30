-- The rule database, for MySQL 8.0.29 or later, and Aurora MySQL 3. See docs/rule-table.md and docs/lists.md.

-- A row for each version of each rule. The pattern is text, since a JSON type would rewrite it.
CREATE TABLE IF NOT EXISTS rules (
  id VARCHAR(64) NOT NULL,
  version INT NOT NULL,
  pattern MEDIUMTEXT NOT NULL,
  `function` VARCHAR(512),
  tenant VARCHAR(64) NOT NULL DEFAULT '',
  effective_at TIMESTAMP(3) NULL,
  enabled BOOLEAN NOT NULL DEFAULT TRUE,
  author VARCHAR(255),
  created_at TIMESTAMP(3) NULL DEFAULT CURRENT_TIMESTAMP(3),
  comment VARCHAR(1000),
  PRIMARY KEY (tenant, id, version)
) CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;

-- A row for each list, even an empty one.
CREATE TABLE IF NOT EXISTS rule_lists (
  name VARCHAR(64) NOT NULL,
  tenant VARCHAR(64) NOT NULL DEFAULT '',
  author VARCHAR(255),
  changed_at TIMESTAMP(3) NULL DEFAULT CURRENT_TIMESTAMP(3),
  comment VARCHAR(1000),
  PRIMARY KEY (tenant, name)
) CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;

-- The values of all lists.
CREATE TABLE IF NOT EXISTS rule_list_entries (
  list VARCHAR(64) NOT NULL,
  value VARCHAR(512) NOT NULL,
  data JSON,
  expires_at DATETIME(3),
  tenant VARCHAR(64) NOT NULL DEFAULT '',
  author VARCHAR(255),
  created_at TIMESTAMP(3) NULL DEFAULT CURRENT_TIMESTAMP(3),
  comment VARCHAR(1000),
  insert_number BIGINT NOT NULL AUTO_INCREMENT INVISIBLE UNIQUE,
  PRIMARY KEY (tenant, list, value)
) CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;

-- Kept by triggers: how often each list has changed. Its row lock makes changes commit in that order.
CREATE TABLE IF NOT EXISTS rule_list_versions (
  tenant VARCHAR(64) NOT NULL DEFAULT '',
  list VARCHAR(64) NOT NULL,
  version BIGINT NOT NULL,
  stamp BIGINT NOT NULL,
  value VARCHAR(512) NOT NULL,
  PRIMARY KEY (tenant, list)
) CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;

-- Kept by triggers: the values that changed lately. Slots are used again, so it never needs pruning.
CREATE TABLE IF NOT EXISTS rule_list_changes (
  tenant VARCHAR(64) NOT NULL DEFAULT '',
  list VARCHAR(64) NOT NULL,
  slot BIGINT NOT NULL,
  version BIGINT NOT NULL,
  stamp BIGINT NOT NULL,
  value VARCHAR(512) NOT NULL,
  PRIMARY KEY (tenant, list, slot),
  UNIQUE (tenant, list, version)
) CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;

-- The change log.
CREATE TRIGGER IF NOT EXISTS rule_list_versions_insert AFTER INSERT ON rule_list_versions FOR EACH ROW
  INSERT INTO rule_list_changes (tenant, list, slot, version, stamp, value)
  VALUES (NEW.tenant, NEW.list, NEW.version % 20000, NEW.version, NEW.stamp, NEW.value)
  ON DUPLICATE KEY UPDATE version = NEW.version, stamp = NEW.stamp, value = NEW.value;
CREATE TRIGGER IF NOT EXISTS rule_list_versions_update AFTER UPDATE ON rule_list_versions FOR EACH ROW
  INSERT INTO rule_list_changes (tenant, list, slot, version, stamp, value)
  VALUES (NEW.tenant, NEW.list, NEW.version % 20000, NEW.version, NEW.stamp, NEW.value)
  ON DUPLICATE KEY UPDATE version = NEW.version, stamp = NEW.stamp, value = NEW.value;
CREATE TRIGGER IF NOT EXISTS rule_list_entries_insert AFTER INSERT ON rule_list_entries FOR EACH ROW
  INSERT INTO rule_list_versions (tenant, list, version, stamp, value)
  SELECT NEW.tenant, NEW.list, 1, FLOOR(RAND() * 1e15), NEW.value FROM DUAL
  WHERE COALESCE(@lambda_cep_unlogged_until, 0) < UNIX_TIMESTAMP()
  ON DUPLICATE KEY UPDATE version = version + 1, stamp = VALUES(stamp), value = VALUES(value);
CREATE TRIGGER IF NOT EXISTS rule_list_entries_update AFTER UPDATE ON rule_list_entries FOR EACH ROW
  INSERT INTO rule_list_versions (tenant, list, version, stamp, value)
  VALUES (OLD.tenant, OLD.list, 1, FLOOR(RAND() * 1e15), OLD.value),
    (NEW.tenant, NEW.list, 1, FLOOR(RAND() * 1e15), NEW.value)
  ON DUPLICATE KEY UPDATE version = version + 1, stamp = VALUES(stamp), value = VALUES(value);
CREATE TRIGGER IF NOT EXISTS rule_list_entries_delete AFTER DELETE ON rule_list_entries FOR EACH ROW
  INSERT INTO rule_list_versions (tenant, list, version, stamp, value)
  SELECT OLD.tenant, OLD.list, 1, FLOOR(RAND() * 1e15), OLD.value FROM DUAL
  WHERE COALESCE(@lambda_cep_unlogged_until, 0) < UNIX_TIMESTAMP()
  ON DUPLICATE KEY UPDATE version = version + 1, stamp = VALUES(stamp), value = VALUES(value);

-- TRUNCATE fires no trigger, but it restarts insert_number. A gap in the log has every list read again.
CREATE TRIGGER IF NOT EXISTS rule_list_entries_truncated AFTER INSERT ON rule_list_entries FOR EACH ROW
  UPDATE rule_list_versions SET version = version + 2 WHERE NEW.insert_number <= @@auto_increment_offset;
CREATE TRIGGER IF NOT EXISTS rules_author BEFORE INSERT ON rules FOR EACH ROW
  SET NEW.author = COALESCE(NEW.author, USER());
CREATE TRIGGER IF NOT EXISTS rule_lists_author BEFORE INSERT ON rule_lists FOR EACH ROW
  SET NEW.author = COALESCE(NEW.author, USER());
CREATE TRIGGER IF NOT EXISTS rule_list_entries_author BEFORE INSERT ON rule_list_entries FOR EACH ROW
  SET NEW.author = COALESCE(NEW.author, USER());
