import { join } from "node:path";
import { createConnection } from "mysql2/promise";
import { cached, run } from "./cache";
import { startProcess } from "./server-process";
import { condaInstall, namedServer, newDatabase, ownServer } from "./sql-server";

const PACKAGES = ["mysql-server=8.0.33"];
const VARIABLE = "TEST_MYSQL_URL";

/**
 * A new database on real MySQL: see `newDatabase`. `query` takes `?` and gives rows as objects.
 * A test that stops the server, or adds logins, asks for its `own` even if the environment names one.
 */
export async function startMysql({ own = false } = {}) {
  const server = process.env[VARIABLE] && !own ? namedServer(VARIABLE) : await launch();
  return newDatabase(server, "mysql", async (uri) => {
    const driver = await createConnection({
      uri,
      supportBigNumbers: true,
      dateStrings: true,
      jsonStrings: true,
      multipleStatements: true,
    });
    driver.on("error", () => {});
    return {
      driver,
      query: async (text, values) => (await driver.query(text, values))[0],
      end: () => driver.destroy(),
    };
  });
}

function launch() {
  const home = cached("mysql", PACKAGES, (folder) => condaInstall(folder, PACKAGES));
  const mysqld = join(home, "bin/mysqld");
  return ownServer("mysql", (folder, port) => {
    const common = ["--no-defaults", `--datadir=${folder}/data`, ...(process.getuid() === 0 ? ["--user=root"] : [])];
    run(mysqld, [...common, "--initialize-insecure"]);
    const args = [
      ...common,
      `--port=${port}`,
      "--bind-address=127.0.0.1",
      `--socket=${folder}/socket`,
      "--mysqlx=OFF",
      "--skip-log-bin",
      "--performance-schema=OFF",
      // RDS's default, which is not strict.
      "--sql-mode=NO_ENGINE_SUBSTITUTION",
      // The product may rely neither on UTC nor on gap locks.
      "--default-time-zone=+08:00",
      "--transaction-isolation=READ-COMMITTED",
    ];
    return {
      url: `mysql://root@127.0.0.1:${port}/`,
      signal: "SIGTERM",
      launch: () => startProcess(mysqld, args, (output) => output.includes("ready for connections")),
    };
  });
}
