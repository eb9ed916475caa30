import { parseMysqlUrl } from "../lib/catalog/sql/mysql-url";
import { passwordMechanism } from "../lib/connectors/kafka/settings";
import { functionsOf, inVpc, isSelfManaged, usesDriver, usesProbe, usesSink } from "./needs";
import type { ParameterName, Parameters } from "./parameters";

interface Requirement {
  readonly name: ParameterName;
  /** Says what to give, or nothing if these settings can do without it. */
  readonly why: (values: Parameters) => string | false;
  /** Lets `sls package` run. Nothing is ever deployed with one. */
  readonly placeholder: (region: string) => string;
}

const secret = (region: string): string => `arn:aws:secretsmanager:${region}:000000000000:secret:placeholder-000000`;

export function placeholderCluster(region: string): string {
  return `arn:aws:kafka:${region}:000000000000:cluster/placeholder/0`;
}

function network(what: string): Requirement["why"] {
  return (values) => {
    if (isSelfManaged(values) && (values.kafkaAuth === "none" || values.subnets || values.securityGroups))
      return `give the ${what} from which the brokers can be reached`;
    const inside = functionsOf(values).filter((name) => inVpc(name, values));
    return (
      inside.length > 0 && `give the ${what} in which to run the functions that need the VPC (${inside.join(", ")})`
    );
  };
}

function namesDatabase(values: Parameters): boolean {
  if (values.database === undefined) return true;
  return usesDriver(values) && parseMysqlUrl(values.database).database !== undefined;
}

/** The settings that have no default. */
export const REQUIREMENTS: readonly Requirement[] = [
  {
    name: "cluster",
    why: (values) =>
      !isSelfManaged(values) && "give the ARN of the MSK cluster, or for any other Kafka its brokers and kafkaAuth",
    placeholder: placeholderCluster,
  },
  {
    name: "topic",
    why: (values) => !values.sources && "give the Kafka topic that holds the events, or several as sources",
    placeholder: () => "placeholder",
  },
  {
    name: "brokers",
    why: (values) => (usesProbe(values) || usesSink(values, "kafka")) && "give the cluster's bootstrap brokers",
    placeholder: () => "placeholder.invalid:9098",
  },
  {
    name: "kafkaSecret",
    why: (values) =>
      passwordMechanism(values.kafkaAuth) !== undefined && "give the ARN of the secret with the SASL login",
    placeholder: secret,
  },
  { name: "subnets", why: network("private subnets"), placeholder: () => "subnet-00000000" },
  { name: "securityGroups", why: network("security groups"), placeholder: () => "sg-00000000" },
  {
    name: "database",
    why: () => "give the ARN of the Aurora cluster, or the MySQL or JDBC URL of the database, that holds the rules",
    placeholder: (region) => `arn:aws:rds:${region}:000000000000:cluster:placeholder`,
  },
  {
    name: "databaseName",
    why: (values) => !namesDatabase(values) && "give the database that holds the rule table",
    placeholder: () => "placeholder",
  },
  { name: "databaseSecret", why: () => "give the ARN of the secret with the database's login", placeholder: secret },
  {
    name: "webhookSecret",
    why: (values) => usesSink(values, "webhook") && "give the ARN of the secret that signs the webhook's requests",
    placeholder: secret,
  },
  {
    // With no default, since one key for a whole topic is rarely meant, and one item cannot take its writes.
    name: "key",
    why: () => 'give the fields that make up the key, such as "user", or "none" to put all events under one key',
    placeholder: () => "none",
  },
];
