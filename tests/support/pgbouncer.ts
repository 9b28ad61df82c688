import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { programs } from "./needs.ts";
import { type Postgres, serverUser, untilLogged } from "./postgres.ts";
import { freePort } from "./scratch.ts";

export type PgBouncer = Awaited<ReturnType<typeof startPgBouncer>>;

/**
 * PgBouncer in transaction mode before a test cluster. It hands out its server connections in turn, so that what
 * depends on keeping one fails at once. `roles` may log in. `database` adds to its entry, such as a `connect_query`.
 */
export async function startPgBouncer(postgres: Postgres, { poolSize = 20, roles = ["postgres"], database = "" } = {}) {
  if (!programs.pgbouncer) throw new Error("PgBouncer is not installed. Guard the suite with lacks('pgbouncer').");
  const folder = mkdtempSync(join(tmpdir(), "holdpoint-pgbouncer-"));
  chmodSync(folder, 0o755);
  const port = await freePort();
  writeFileSync(join(folder, "users.txt"), roles.map((role) => `"${role}" ""\n`).join(""));
  const lines = [
    "[databases]",
    `* = host=127.0.0.1 port=${postgres.port} ${database}`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = trust",
    "auth_file = users.txt",
    "pool_mode = transaction",
    `default_pool_size = ${poolSize}`,
    "server_round_robin = 1",
  ];
  writeFileSync(join(folder, "pgbouncer.ini"), `${lines.join("\n")}\n`);
  const server = spawn(programs.pgbouncer, ["pgbouncer.ini"], {
    ...serverUser(),
    cwd: folder,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(server, "exit");
  await untilLogged(server, "process up");
  return {
    port,
    /** The same database's URL, through PgBouncer. */
    urlOf: (databaseUrl: string) => databaseUrl.replace(`:${postgres.port}/`, `:${port}/`),
    async stop() {
      server.kill("SIGKILL");
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
