import { expect, test } from "vitest";
import { readTarget } from "../../../src/tools/database/postgres/connect/target.ts";

const read = (url: string, env = {}) => readTarget(url, { USER: "me", HOME: "/home/me", ...env });
const hostsOf = (url: string, env = {}) => read(url, env).hosts.map(({ address, port }) => `${address} ${port}`);

test.each([
  ["postgresql://", ["localhost 5432"]],
  ["postgresql://db:5433", ["db 5433"]],
  ["postgresql://one:123,two,three:456/app", ["one 123", "two 5432", "three 456"]],
  ["postgresql://[2001:db8::1234]:6/app", ["2001:db8::1234 6"]],
  ["postgresql:///app?host=one,two&port=5433", ["one 5433", "two 5433"]],
  ["postgresql://%2Fvar%2Flib%2Fpostgresql/app", ["/var/lib/postgresql 5432"]],
  ["postgresql://u:p@localhost/app?host=/cloudsql/project:region:db", ["/cloudsql/project:region:db 5432"]],
  ["postgresql://db/app?hostaddr=192.0.2.1", ["192.0.2.1 5432"]],
])("%s names its hosts", (url, hosts) => expect(hostsOf(url)).toEqual(hosts));

test.each([
  ["postgres://a%40b:p%2F%3A%C3%A4@db/my%20app", { user: "a@b", password: "p/:ä", dbname: "my app" }],
  ["postgres://u:p@ss:w#r?d+100%@db/app", { user: "u", password: "p@ss:w#r?d+100%", dbname: "app" }],
  ["postgres://db?user=a@b&password=x+y==", { user: "a@b", password: "x+y==", dbname: "a@b" }],
  ["postgres://u@db/one?dbname=two", { dbname: "two" }],
  ["postgres://db", { user: "me", dbname: "me", sslmode: "prefer", passfile: "/home/me/.pgpass" }],
  ["postgres://db?ssl=true", { sslmode: "require" }],
  ["postgres://db?ssl=true&sslmode=verify-full", { sslmode: "verify-full" }],
  ["postgres://db?sslrootcert=system", { sslmode: "verify-full" }],
  ["postgres://db?sslrootcert=ca.pem", { sslmode: "require" }],
  ["postgres://db?sslmode=require&sslaccept=strict", { sslmode: "verify-full" }],
  ["postgres://db?pgbouncer=true&connection_limit=1&pool_timeout=9&supa=x", { connection_limit: 1, ignored: ["supa"] }],
])("%s is read", (url, expected) => expect(read(url)).toMatchObject(expected));

test("the variables fill in what the URL leaves out", () => {
  const env = { PGHOST: "env", PGPORT: "1", PGUSER: "u", PGSSLMODE: "require", PGCONNECT_TIMEOUT: "3" };
  expect(read("postgres://", env)).toMatchObject({ user: "u", sslmode: "require", connect_timeout: 3 });
  expect([hostsOf("postgres://", env), hostsOf("postgres://db", env)]).toEqual([["env 1"], ["db 1"]]);
  expect(read("postgres://v@db?sslmode=disable", env)).toMatchObject({ user: "v", sslmode: "disable" });
});

test("options become settings of the transaction, except what a proxy needs and what would lift our limits", () => {
  const options =
    "endpoint%3Dep-1+-c+search_path%3DApp,%22B%22%20--work-mem=8MB%20-ca.b=it's\\%20x%20-cstatement_timeout=0";
  expect(read(`postgres://db?options=${options}`).settings).toEqual({
    statements: `SET LOCAL "search_path" = 'app', 'B';SET LOCAL "work_mem" = '8MB';SET LOCAL "a"."b" = 'it''s x';`,
    startupOptions: "endpoint=ep-1",
    ignored: ["statement_timeout"],
  });
});

test.each([
  ["@db?sslmode=required", "sslmode must be one of disable, allow"],
  ["@db?sslMode=require", "sslMode is not a parameter"],
  ["@db?gssencmode=require", "GSSAPI is not supported"],
  ["@db?service=app", "service is not supported"],
  ["@db?sslidentity=a.p12", "as PEM files"],
  ["@db?sslrootcert=system&sslmode=require", "Use sslmode=verify-full"],
  ["@db?connect_timeout=soon", "connect_timeout must be a whole number"],
  ["@one,two?port=1,2,3", "different numbers"],
  ["@db:99999", "from 1 to 65535"],
  ["/x@db/app", "%2F"],
])("…%s is refused with the remedy, and without the password", (rest, remedy) => {
  const attempt = () => read(`postgres://u:hunter2${rest}`);
  expect(attempt).toThrow(remedy);
  expect(attempt).not.toThrow("hunter2");
});
