import { join } from "node:path";
import { cached, run } from "./cache";
import { javaArgs } from "./java";
import { freePort, startProcess } from "./server-process";

const VERSION = "2.3.1.Final";
const ARTIFACT = `io.apicurio:apicurio-registry-app:${VERSION}:tar.gz:all`;

/** Starts Apicurio Registry on loopback, with its schemas in memory. `url` serves Confluent's API. */
export async function startSchemaRegistry() {
  const folder = cached("apicurio", [ARTIFACT], (to) => {
    const goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy";
    run("mvn", ["--batch-mode", "--quiet", goal, `-Dartifact=${ARTIFACT}`, `-DoutputDirectory=${to}`], { cwd: to });
    run("tar", ["xzf", `apicurio-registry-app-${VERSION}-all.tar.gz`], { cwd: to });
  });
  const port = await freePort();
  const listen = ["-Dquarkus.http.host=127.0.0.1", `-Dquarkus.http.port=${port}`];
  const jar = join(folder, `apicurio-registry-app-${VERSION}-runner.jar`);
  const args = [...listen, ...javaArgs("384m", jar), "-jar", jar];
  const { stop } = await startProcess("java", args, (output) => output.includes("Listening on"));
  const root = `http://127.0.0.1:${port}`;
  return { root, url: `${root}/apis/ccompat/v6`, stop };
}
