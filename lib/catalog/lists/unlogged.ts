// Logging each row takes most of the time of a large load, and is wasted: once more has changed than the log holds, the
// refresher reads the whole list anyway. So a load logs only its last changes, enough of them to overrun the log.
import type { Dialect, SqlSession } from "../sql/connection";
import { raw, sql } from "../sql/statement";
import { LIST_TABLES, UNLOGGED_UNTIL } from "../table/schema";

/** The Data API reuses the connection of an abandoned transaction after three minutes, by when this has run out. */
const PAUSE_SECONDS = 60;

/** Runs `work` within a transaction, with the triggers that log changes paused for that transaction alone. */
export async function withoutLog(
  session: SqlSession,
  dialect: Dialect,
  work: (session: SqlSession) => Promise<void>,
): Promise<void> {
  // PostgreSQL's triggers run once for a statement, and cost little.
  if (dialect === "postgres") return work(session);
  return dialect === "mysql" ? withPausedTriggers(session, work) : withDroppedTriggers(session, work);
}

async function withPausedTriggers(session: SqlSession, work: (session: SqlSession) => Promise<void>): Promise<void> {
  let renewAt = 0;
  const execute: SqlSession["execute"] = async (statement) => {
    if (Date.now() >= renewAt) {
      renewAt = Date.now() + (PAUSE_SECONDS * 1_000) / 2;
      await session.execute(raw(`SET ${UNLOGGED_UNTIL} = UNIX_TIMESTAMP() + ${PAUSE_SECONDS}`));
    }
    return session.execute(statement);
  };
  try {
    await work({ query: (statement) => session.query(statement), execute });
  } finally {
    await session.execute(raw(`SET ${UNLOGGED_UNTIL} = NULL`));
  }
}

/** In SQLite a change of the schema is part of the transaction, so no other client ever sees the triggers gone. */
async function withDroppedTriggers(session: SqlSession, work: (session: SqlSession) => Promise<void>): Promise<void> {
  const [inserts, deletes] = [`${LIST_TABLES.entries}_insert`, `${LIST_TABLES.entries}_delete`];
  const triggers = await session.query(sql`SELECT name, sql FROM sqlite_master WHERE name IN (${inserts}, ${deletes})`);
  for (const [name] of triggers) await session.execute(raw(`DROP TRIGGER ${name}`));
  await work(session);
  for (const [, statement] of triggers) await session.execute(raw(String(statement)));
}
