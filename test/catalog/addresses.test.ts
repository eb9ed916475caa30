import { databaseKind } from "../../lib/catalog/sql/connection";
import { parseMysqlUrl } from "../../lib/catalog/sql/mysql-url";

test.each([
  ["jdbc:mysql://db.example/cep", "mysql"],
  ["arn:aws-cn:rds:cn-north-1:123456789012:cluster:rules", "data-api"],
  ["rules.db", "sqlite"],
  ["C:\\data\\rules.db", "sqlite"],
  ["jdbc:sqlite:rules.db", "sqlite"],
])("%s is %s", (database, kind) => expect(databaseKind(database)).toBe(kind));

test.each([
  ["arn:aws:rds:eu-west-1:123456789012:db:rules", "for an RDS instance, give a mysql:// URL"],
  ["postgres://me:hush@db.example/cep", "PostgreSQL is reached through the Data API"],
  ["oracle://me:hush@db.example/cep", "must be a mysql://"],
  ["me:hush@db.example/cep", "must be a mysql://"],
  ["", "must be a mysql://"],
])("%s is refused without its password", (database, cause) => {
  expect(() => databaseKind(database)).toThrow(cause);
  expect(() => databaseKind(database)).toThrow(/^(?!.*hush)/);
});

test.each([
  [
    "jdbc:mysql://db.example:3307/cep?user=me&password=p%26w",
    { host: "db.example", port: 3307, database: "cep", user: "me", password: "p&w" },
  ],
  ["jdbc:mysql://db.example/cep?user=me&password=a+b", { password: "a b" }],
  ["mysql://me:p%40w@db.example", { port: 3306, database: undefined, password: "p@w", tls: "VERIFY_IDENTITY" }],
  ["mysql://[::1]/cep", { host: "::1", tls: "DISABLED", allowPublicKeyRetrieval: true }],
  ["mysql://db.example/cep?useSSL=false", { allowPublicKeyRetrieval: false }],
  ["mysql://db.example/cep?useSSL=false&allowPublicKeyRetrieval=true", { allowPublicKeyRetrieval: true }],
  ["mysql://localhost/cep?ssl-ca=ca.pem", { tls: "VERIFY_IDENTITY", caFile: "ca.pem" }],
  ["mysql://127.0.0.1.example/cep?sslMode=PREFERRED", { tls: "VERIFY_IDENTITY" }],
  [
    "jdbc:mysql://db.example/cep?useSSL=false&serverTimezone=Asia/Shanghai",
    { tls: "DISABLED", timeZone: "Asia/Shanghai" },
  ],
  ["jdbc:mysql://db.example/cep?serverTimezone=GMT%2B8", { timeZone: "+08:00" }],
  ["jdbc:mysql://db.example/cep?serverTimezone=GMT+5:30", { timeZone: "+05:30" }],
  ["jdbc:mysql://db.example/cep?connectionTimeZone=UTC-0300", { timeZone: "-03:00" }],
  ["jdbc:mysql://db.example/cep?useSSL=true&verifyServerCertificate=false", { tls: "REQUIRED" }],
])("reads %s", (url, address) => expect(parseMysqlUrl(url)).toMatchObject(address));

test.each([
  ["mysql://me:hush#1@db.example/cep", "special characters %-encoded"],
  ["mysql://me:hush%@db.example/cep", "write it as %25"],
  ["jdbc:mysql://one,two/cep?password=hush", "with one host"],
  ["mysql://me:hush@db.example/cep?serverTimezone=Atlantis", 'unknown time zone "Atlantis"'],
  ["mysql://me:hush@db.example/cep?sslMode=ALWAYS", "sslMode is ALWAYS"],
])("%s is refused without its password", (url, cause) => {
  expect(() => parseMysqlUrl(url)).toThrow(cause);
  expect(() => parseMysqlUrl(url)).toThrow(/^(?!.*hush)/);
});
