/** Where messages go, read from the short text that names it. */
export type SinkSpec =
  | { readonly kind: "log" }
  /** `region` and `arn` are known for a queue at AWS itself. */
  | { readonly kind: "sqs"; readonly url: string; readonly region?: string; readonly arn?: string }
  | { readonly kind: "sns"; readonly arn: string; readonly region: string }
  /** `bus` is a name or an ARN. */
  | { readonly kind: "eventbridge"; readonly bus: string; readonly region?: string }
  | { readonly kind: "kafka"; readonly topic: string }
  | { readonly kind: "sql"; readonly table: string }
  | { readonly kind: "webhook"; readonly url: string }
  | { readonly kind: "registered"; readonly name: string; readonly argument: string };

const QUEUE_NAME = String.raw`[\w-]{1,80}|[\w-]{1,75}\.fifo`;
const QUEUE_ARN = new RegExp(String.raw`^arn:(aws[a-z-]*):sqs:([a-z0-9-]+):(\d{12}):(${QUEUE_NAME})$`);
const QUEUE_PATH = new RegExp(String.raw`^/(\d{12})/(${QUEUE_NAME})/?$`);
const QUEUE_HOST =
  /^(?:(?:.+\.)?sqs(?:-fips)?\.([a-z0-9-]+)(?:\.vpce)?|(?:([a-z0-9-]+)\.)?queue)\.(?:amazonaws\.com(?:\.cn)?|api\.aws)$/;
const TOPIC_ARN = /^arn:aws[a-z-]*:sns:([a-z0-9-]+):\d{12}:[\w-]{1,256}(?:\.fifo)?$/;
const BUS_ARN = /^arn:aws[a-z-]*:events:([a-z0-9-]+):\d{12}:event-bus\/[\w./-]{1,256}$/;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

const FORMS =
  "log, an SQS queue's URL or ARN, an SNS topic's ARN, an event bus's ARN, eventbridge:BUS, kafka:TOPIC, sql:TABLE, " +
  "an https URL, or the name of a registered sink";

/** Throws on text that names no destination. Errors never repeat a URL, which may hold a token. */
export function parseSinkSpec(text: string): SinkSpec {
  const [, name = "", argument = ""] = /^([a-z][\w-]*)(?::(.*))?$/i.exec(text.trim()) ?? [];
  switch (name.toLowerCase()) {
    case "":
      throw new Error(`not a destination: expected ${FORMS}`);
    case "log":
      if (argument) throw new Error("the log destination takes nothing after its name");
      return { kind: "log" };
    case "arn":
      return fromArn(text.trim());
    case "http":
    case "https":
      return fromUrl(parseUrl(text.trim()));
    case "sqs":
      return queueAt(parseUrl(argument));
    case "eventbridge":
      return { kind: "eventbridge", bus: checked(argument, /^[\w./-]{1,256}$/, "an event bus") };
    case "kafka":
      return { kind: "kafka", topic: checked(argument, /^(?!\.\.?$)[\w.-]{1,249}$/, "a Kafka topic") };
    case "sql":
      return { kind: "sql", table: checked(argument, /^(?!\/\/)[^\0]+$/, "a table") };
    default:
      return { kind: "registered", name, argument };
  }
}

function checked(name: string, form: RegExp, what: string): string {
  if (form.test(name)) return name;
  throw new Error(`${name.startsWith("//") ? "a URL" : JSON.stringify(name)} is not the name of ${what}`);
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "https:" && url?.protocol !== "http:") throw new Error("the destination's URL is not valid");
  return url;
}

function fromArn(arn: string): SinkSpec {
  const queue = QUEUE_ARN.exec(arn);
  if (queue) {
    const [, partition, region, account, name] = queue;
    const domain = partition === "aws-cn" ? "amazonaws.com.cn" : "amazonaws.com";
    return { kind: "sqs", url: `https://sqs.${region}.${domain}/${account}/${name}`, region, arn };
  }
  const topic = TOPIC_ARN.exec(arn);
  if (topic) return { kind: "sns", arn, region: topic[1] };
  const bus = BUS_ARN.exec(arn);
  if (bus) return { kind: "eventbridge", bus: arn, region: bus[1] };
  throw new Error(`${arn} is not the ARN of an SQS queue, an SNS topic or an event bus`);
}

function fromUrl(url: URL): SinkSpec {
  if (QUEUE_HOST.test(url.hostname)) return queueAt(url);
  if (url.protocol === "http:" && !LOOPBACK.test(url.hostname)) {
    throw new Error(`the webhook at ${url.host} must use https: alerts hold the events' data`);
  }
  if (url.username || url.password) {
    throw new Error(`the URL of the webhook at ${url.host} holds a login: check the requests' signature instead`);
  }
  return { kind: "webhook", url: url.href };
}

function queueAt(url: URL): SinkSpec {
  const host = QUEUE_HOST.exec(url.hostname);
  if (!host) return { kind: "sqs", url: url.href };
  const path = QUEUE_PATH.exec(url.pathname);
  if (!path) throw new Error(`the URL of a queue at ${url.host} must end in /ACCOUNT/NAME`);
  const region = host[1] ?? host[2] ?? "us-east-1";
  const partition = region.startsWith("cn-") ? "aws-cn" : region.startsWith("us-gov-") ? "aws-us-gov" : "aws";
  const [, account, name] = path;
  const arn = `arn:${partition}:sqs:${region}:${account}:${name}`;
  return { kind: "sqs", url: `${url.origin}/${account}/${name}`, region, arn };
}
