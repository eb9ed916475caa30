import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mavenClassPath, run } from "./cache";
import { javaArgs } from "./java";
import { freePort, startProcess } from "./server-process";

export const SCRAM_LOGIN = { username: "cep", password: "pa55word" };

const jars = () => mavenClassPath("kafka", ["org.apache.kafka:kafka_2.13:4.1.0", "org.slf4j:slf4j-simple:1.7.36"]);

export const kafkaJava = (heap, ...classFolders) => javaArgs(heap, jars(), ...classFolders);

/**
 * Starts one Apache Kafka node on loopback. `brokers` is its open listener; `scramBrokers` wants TLS under `ca`, and
 * SCRAM_LOGIN; `iamBrokers` wants TLS and an MSK token for eu-west-1. `restart` kills the node, and starts it again on
 * the same ports and data.
 */
export async function startKafka() {
  const folder = mkdtempSync(join(tmpdir(), "lambda-cep-kafka-"));
  const ports = {
    open: await freePort(),
    scram: await freePort(),
    iam: await freePort(),
    controller: await freePort(),
  };
  const ca = makeCertificate(join(folder, "keys.p12"));
  const file = join(folder, "server.properties");
  writeFileSync(
    file,
    Object.entries(properties(folder, ports))
      .map((pair) => pair.join("="))
      .join("\n"),
  );
  const { username, password } = SCRAM_LOGIN;
  const users = [256, 512].flatMap((bits) => [
    "--add-scram",
    `SCRAM-SHA-${bits}=[name=${username},password=${password}]`,
  ]);
  const format = ["format", "--cluster-id", "bGFtYmRhLWNlcC10ZXN0cw", "--config", file, ...users];
  run("java", [...kafkaJava("128m"), "kafka.tools.StorageTool", ...format]);
  run("javac", ["-cp", jars(), "-proc:none", "-d", folder, join(__dirname, "IamStandIn.java")]);
  const start = () =>
    startProcess("java", [...kafkaJava("384m", folder), "kafka.Kafka", file], (output) =>
      output.includes("Kafka Server started"),
    );
  let server = await start();
  return {
    brokers: [`127.0.0.1:${ports.open}`],
    scramBrokers: [`127.0.0.1:${ports.scram}`],
    iamBrokers: [`127.0.0.1:${ports.iam}`],
    ca,
    async restart(whileDown = async () => {}) {
      await server.stop();
      await whileDown();
      server = await start();
    },
    async stop() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** For tests that need only an open listener: the brokers in TEST_KAFKA_BROKERS, or else a new node. */
export async function anyKafka() {
  const named = process.env.TEST_KAFKA_BROKERS;
  return named ? { brokers: named.split(","), stop: async () => {} } : startKafka();
}

function makeCertificate(keyStore) {
  const store = ["-keystore", keyStore, "-storepass", "password", "-alias", "broker"];
  run("keytool", ["-genkeypair", ...store, "-keyalg", "EC", "-dname", "CN=broker", "-ext", "SAN=ip:127.0.0.1"]);
  return run("keytool", ["-exportcert", "-rfc", ...store]);
}

function properties(folder, ports) {
  return {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.quorum.voters": `1@127.0.0.1:${ports.controller}`,
    "controller.listener.names": "CONTROLLER",
    listeners: Object.entries(ports).map(([name, port]) => `${name.toUpperCase()}://127.0.0.1:${port}`),
    "listener.security.protocol.map": "OPEN:PLAINTEXT,SCRAM:SASL_SSL,IAM:SASL_SSL,CONTROLLER:PLAINTEXT",
    "inter.broker.listener.name": "OPEN",
    "sasl.enabled.mechanisms": "SCRAM-SHA-512,SCRAM-SHA-256,PLAIN",
    "listener.name.scram.scram-sha-256.sasl.jaas.config":
      "org.apache.kafka.common.security.scram.ScramLoginModule required;",
    "listener.name.scram.plain.sasl.jaas.config": `org.apache.kafka.common.security.plain.PlainLoginModule required user_${SCRAM_LOGIN.username}="${SCRAM_LOGIN.password}";`,
    "listener.name.scram.scram-sha-512.sasl.jaas.config":
      "org.apache.kafka.common.security.scram.ScramLoginModule required;",
    "listener.name.iam.sasl.enabled.mechanisms": "OAUTHBEARER",
    "listener.name.iam.oauthbearer.sasl.jaas.config":
      "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required;",
    "listener.name.iam.oauthbearer.sasl.server.callback.handler.class": "IamStandIn",
    "ssl.keystore.location": join(folder, "keys.p12"),
    "ssl.keystore.password": "password",
    "log.dirs": join(folder, "data"),
    "auto.create.topics.enable": false,
    "offsets.topic.num.partitions": 1,
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 6000,
    "log.cleaner.backoff.ms": 300,
    "log.cleaner.dedupe.buffer.size": 4 * 1024 * 1024,
  };
}
