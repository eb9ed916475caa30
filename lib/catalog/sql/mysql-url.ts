import { createDateReader } from "../../formats/date-text";

const TLS_MODES = ["DISABLED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"] as const;

export interface MysqlAddress {
  readonly host: string;
  readonly port: number;
  readonly database?: string;
  readonly user?: string;
  readonly password?: string;
  /** Connector/J's `sslMode`. */
  readonly tls: (typeof TLS_MODES)[number];
  /** A PEM file to trust in place of RDS's authorities and the public ones. */
  readonly caFile?: string;
  /** Whether a login without TLS may take the server's word for its public key, as MySQL 8's needs to. */
  readonly allowPublicKeyRetrieval: boolean;
  readonly timeZone?: string;
}

/** Reads a `mysql:` or JDBC URL. Errors never quote it, since it may hold a password. */
export function parseMysqlUrl(text: string): MysqlAddress {
  const address = text.replace(/^jdbc:/i, "");
  // A # would silently cut off the password and all that follows it.
  const url = URL.canParse(address) && !address.includes("#") ? new URL(address) : undefined;
  if (url?.protocol !== "mysql:" || url.hostname === "" || url.hostname.includes(",")) {
    throw new Error(
      "the database's URL is not mysql://HOST[:PORT]/DATABASE, with one host and special characters %-encoded",
    );
  }
  // Connector/J takes many options that mean nothing here; they are passed over.
  const options = new Map([...url.searchParams].map(([name, value]) => [name.toLowerCase().replace("-", ""), value]));
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const isLocal = /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
  return {
    host,
    port: Number(url.port || 3306),
    database: decode(url.pathname.slice(1)),
    user: options.get("user") ?? decode(url.username),
    password: options.get("password") ?? decode(url.password),
    tls: tlsModeOf(options, isLocal),
    caFile: options.get("sslca"),
    allowPublicKeyRetrieval: isLocal || options.get("allowpublickeyretrieval")?.toLowerCase() === "true",
    timeZone: zoneOf(options.get("connectiontimezone") ?? options.get("servertimezone")),
  };
}

/** Verified unless the URL says otherwise, or the traffic never leaves the machine. */
function tlsModeOf(options: ReadonlyMap<string, string>, isLocal: boolean): MysqlAddress["tls"] {
  const named = options.get("sslmode")?.toUpperCase();
  if (named !== undefined && named !== "PREFERRED") {
    const mode = TLS_MODES.find((known) => known === named);
    if (!mode) throw new Error(`sslMode is ${named}, which is none of ${TLS_MODES.join(", ")}`);
    return mode;
  }
  const useSsl = options.get("usessl")?.toLowerCase();
  if (useSsl === "false") return "DISABLED";
  if (options.get("verifyservercertificate")?.toLowerCase() === "false") return "REQUIRED";
  return isLocal && useSsl === undefined && !options.has("sslca") ? "DISABLED" : "VERIFY_IDENTITY";
}

/** Java writes an offset as `GMT+8`, and a plus that was not %-encoded arrives as a space. */
function zoneOf(name: string | undefined): string | undefined {
  if (!name || name === "LOCAL" || name === "SERVER") return undefined;
  const [, sign, hours, minutes = "00"] = /^(?:GMT|UTC)?([-+ ])(\d\d?)(?::?(\d\d))?$/.exec(name) ?? [];
  const zone = sign ? `${sign === "-" ? "-" : "+"}${hours.padStart(2, "0")}:${minutes}` : name;
  // Refuses an unknown zone now, and not on the day that a row first needs it.
  createDateReader(zone);
  return zone;
}

function decode(part: string): string | undefined {
  try {
    return decodeURIComponent(part) || undefined;
  } catch {
    throw new Error("the database's URL has a % that starts no escape: write it as %25");
  }
}
