import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createPostgresPool } from "../../../src/tools/database/postgres/pool.ts";
import { lacks, programs } from "../../support/needs.ts";
import { type Postgres, serverUser, startPostgres } from "../../support/postgres.ts";
import { freePort } from "../../support/scratch.ts";

const FACTS = `SELECT concat_ws(' ', CASE WHEN ssl THEN 'tls' ELSE 'plain' END, current_user, current_setting('cluster_name')) AS facts
  FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;
const ACCESS = `
  local all all trust
  hostssl all only_tls all trust
  hostnossl all only_plain all trust
  hostssl all by_cert all cert
  host all by_password all scram-sha-256
  host all postgres all trust`;

describe.skipIf(lacks("postgres") || lacks("openssl"))("a URL means what it does to psql [needs postgres]", () => {
  let folder: string;
  let secure: Postgres;
  let readOnly: Postgres;
  const psql = async (url: string, query: string, env = {}) => {
    const program = join(dirname(realpathSync(programs.postgres as string)), "psql");
    const { stdout } = await promisify(execFile)(program, ["-XAtwc", query, url], { env: { HOME: folder, ...env } });
    return stdout.trim();
  };
  async function holdpoint(url: string, env = {}) {
    const { client, release } = await createPostgresPool(url, { HOME: folder, ...env }).acquire(
      AbortSignal.timeout(20_000),
    );
    return (await client.query(FACTS).finally(() => release(true))).rows[0].facts;
  }
  const fill = (text: string) =>
    text.replaceAll("~", folder).replaceAll("SECURE", `${secure.port}`).replaceAll("READ_ONLY", `${readOnly.port}`);

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "holdpoint-tls-"));
    const openssl = (line: string) => execFileSync("openssl", line.split(" "), { cwd: folder, stdio: "ignore" });
    const make = (name: string, subject: string, more = "") =>
      openssl(
        `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout ${name}.key -out ${name}.crt -subj /CN=${subject}${more}`,
      );
    make("ca", "ca");
    make("other", "other");
    make("server", "localhost", " -CA ca.crt -CAkey ca.key -addext subjectAltName=DNS:localhost");
    make("client", "by_cert", " -CA ca.crt -CAkey ca.key");
    openssl("pkey -in client.key -aes256 -passout pass:open -out locked.key");
    writeFileSync(join(folder, "hba"), ACCESS);
    const passwords = "# ours\nelsewhere:*:*:*:wrong\nlocalhost:*:postgres:by_password:p@\\:/ ä\n";
    for (const name of ["pgpass", "public-pgpass"]) writeFileSync(join(folder, name), passwords, { mode: 0o600 });
    chmodSync(join(folder, "public-pgpass"), 0o644);
    const user = serverUser();
    if (user) for (const name of ["", "server.key"]) chownSync(join(folder, name), user.uid, user.gid);
    const files = { ssl_cert_file: "server.crt", ssl_key_file: "server.key", ssl_ca_file: "ca.crt", hba_file: "hba" };
    const paths = Object.entries({ ...files, unix_socket_directories: "" }).map(
      ([name, file]) => `${name}=${join(folder, file)}`,
    );
    [secure, readOnly] = await Promise.all([
      startPostgres({ extraSettings: ["ssl=on", "cluster_name=a", ...paths] }),
      startPostgres({ extraSettings: ["default_transaction_read_only=on", "cluster_name=b"] }),
    ]);
    await psql(
      `postgres://postgres@127.0.0.1:${secure.port}/postgres`,
      "CREATE USER only_tls; CREATE USER only_plain; CREATE USER by_cert; CREATE USER by_password PASSWORD 'p@:/ ä'",
    );
  }, 60_000);
  afterAll(async () => {
    await Promise.all([secure?.stop(), readOnly?.stop()]);
    rmSync(folder, { recursive: true, force: true });
  });

  const A = "localhost:SECURE/postgres";
  const BY_IP = "127.0.0.1:SECURE/postgres";
  const B = "localhost:READ_ONLY/postgres";
  const PASSWORD = "p%40%3A%2F%20%C3%A4";
  test.for<[url: string, outcome: string | RegExp, env?: Record<string, string>]>([
    [`postgres@${A}`, "tls postgres a"],
    [`postgres@${B}`, "plain postgres b"],
    [`postgres@${A}?sslmode=disable`, "plain postgres a"],
    [`only_tls@${A}?sslmode=disable`, /without TLS/],
    [`postgres@${A}?sslmode=allow`, "plain postgres a"],
    [`only_tls@${A}?sslmode=allow`, "tls only_tls a"],
    [`only_plain@${A}?sslmode=prefer`, "plain only_plain a"],
    [`postgres@${A}?sslmode=require`, "tls postgres a"],
    [`postgres@${A}?ssl=true`, "tls postgres a"],
    [`postgres@${B}?sslmode=require`, /has no TLS/],
    [`postgres@${B}`, /has no TLS/, { PGSSLMODE: "require" }],
    [`postgres@${A}?sslmode=require&sslrootcert=~/other.crt`, /not from an authority/],
    [`postgres@${A}?sslmode=verify-ca`, /not from an authority/],
    [`postgres@${BY_IP}?sslmode=verify-ca&sslrootcert=~/ca.crt`, "tls postgres a"],
    [`postgres@${A}?sslmode=verify-ca&sslrootcert=~/other.crt`, /not from an authority/],
    [`postgres@${A}?sslmode=verify-full`, /not from an authority/],
    [`postgres@${A}?sslmode=verify-full`, "tls postgres a", { PGSSLROOTCERT: "~/ca.crt" }],
    [`postgres@${A}?sslmode=verify-full&sslrootcert=~/none.crt`, /sslrootcert cannot be read/],
    [`postgres@${BY_IP}?sslmode=verify-full&sslrootcert=~/ca.crt`, /another host name/],
    [`postgres@${A}?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=~/ca.crt`, "tls postgres a"],
    [`by_cert@${A}?sslmode=require`, /wants a valid client certificate/],
    [`by_cert@${A}?sslcert=~/client.crt&sslkey=~/client.key`, "tls by_cert a"],
    [`by_cert@${A}?sslcert=~/client.crt&sslkey=~/locked.key&sslpassword=open`, "tls by_cert a"],
    [`by_cert@${A}?sslcert=~/client.crt&sslkey=~/locked.key&sslpassword=no`, /sslpassword/],
    [`by_password:${PASSWORD}@${A}`, "tls by_password a"],
    [`by_password:wrong@${A}`, /password is wrong/],
    [`by_password@${A}`, /wants a password/],
    [`by_password@${A}`, "tls by_password a", { PGPASSWORD: "p@:/ ä" }],
    [`by_password@${A}?passfile=~/pgpass`, "tls by_password a"],
    [`by_password@${A}`, /mode 0600/, { PGPASSFILE: "~/public-pgpass" }],
    [`by_password:${PASSWORD}@${A}?channel_binding=require`, "tls by_password a"],
    [`by_password:${PASSWORD}@${A}?channel_binding=require&sslmode=disable`, /channel_binding/],
    [`postgres@${A}?channel_binding=require`, /channel_binding/],
    ["postgres@:SECURE/postgres?host=~&sslmode=require", "plain postgres a"],
    ["", "plain postgres a", { PGHOST: "~", PGPORT: "SECURE", PGUSER: "postgres" }],
    ["postgres@localhost:SECURE/none", /database does not exist/],
    [`postgres@localhost:READ_ONLY,${A}`, "plain postgres b"],
    [`postgres@localhost:READ_ONLY,${A}?target_session_attrs=read-write`, "tls postgres a"],
    [`postgres@localhost:SECURE,${B}?target_session_attrs=read-only`, "plain postgres b"],
    [`postgres@localhost:READ_ONLY,${A}?target_session_attrs=primary`, "plain postgres b"],
    [`postgres@localhost:SECURE,${B}?target_session_attrs=prefer-standby`, "tls postgres a"],
    [`postgres@localhost:SECURE,${B}?target_session_attrs=standby`, /not standby/],
  ])("%s gives %s", async ([rest, outcome, variables = {}]) => {
    const url = `postgres://${fill(rest)}`;
    const env = Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, fill(value)]));
    if (typeof outcome === "string") {
      expect([await holdpoint(url, env), await psql(url, FACTS, env)]).toEqual([outcome, outcome]);
    } else {
      await expect(holdpoint(url, env)).rejects.toThrow(outcome);
      await expect(psql(url, FACTS, env)).rejects.toThrow("psql: error");
    }
  });

  test("verify-full without sslrootcert trusts Node's authorities", async () => {
    const env = { NODE_EXTRA_CA_CERTS: fill("~/ca.crt") };
    expect(await holdpoint(fill(`postgres://postgres@${A}?sslmode=verify-full`), env)).toBe("tls postgres a");
    await expect(holdpoint(fill(`postgres://postgres@${BY_IP}?sslmode=verify-ca`), env)).rejects.toThrow(
      "another host",
    );
  });

  test("a host that is down, and one that is silent for connect_timeout, are passed over", async () => {
    const silent = createServer((socket) => socket.on("error", () => {}).resume()).listen(0, "127.0.0.1");
    await once(silent, "listening");
    onTestFinished(() => void silent.close());
    const dead = `127.0.0.1:${await freePort()},127.0.0.1:${(silent.address() as AddressInfo).port}`;
    expect(await holdpoint(fill(`postgres://postgres@${dead},${A}?connect_timeout=2`))).toBe("tls postgres a");
    await expect(holdpoint(`postgres://${dead}?connect_timeout=1`)).rejects.toThrow(/nothing listens.*; no answer/);
  });
});
