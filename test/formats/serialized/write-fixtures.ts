// Writes test/data/serialized.json anew: node scripts/run.mjs test/formats/serialized/write-fixtures.ts
import { join } from "node:path";
import { mavenClassPath, run } from "../../services/support/cache";
import { javaArgs } from "../../services/support/java";
import { startSchemaRegistry } from "../../services/support/schema-registry";

const SERIALIZERS = [
  "io.apicurio:apicurio-registry-serdes-avro-serde:2.6.5.Final",
  "io.apicurio:apicurio-registry-serdes-protobuf-serde:2.6.5.Final",
  "software.amazon.glue:schema-registry-serde:1.1.22",
  "org.apache.kafka:connect-json:3.7.1",
  "io.debezium:debezium-core:2.7.3.Final",
  "io.cloudevents:cloudevents-kafka:4.0.1",
  "io.cloudevents:cloudevents-json-jackson:4.0.1",
  "org.apache.kafka:connect-api:3.7.1",
];

async function main() {
  const java = javaArgs("384m", mavenClassPath("serializers", SERIALIZERS));
  const registry = await startSchemaRegistry();
  try {
    const file = join(__dirname, "../../data/serialized.json");
    const env = { ...process.env, AWS_EC2_METADATA_DISABLED: "true" };
    run("java", [...java, join(__dirname, "WriteRecords.java"), registry.root, file], { env });
  } finally {
    await registry.stop();
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
