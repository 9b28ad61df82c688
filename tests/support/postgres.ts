import { type ChildProcessByStdio, execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { promisify } from "node:util";
import pg from "pg";
import { programs } from "./needs.ts";
import { freePort } from "./scratch.ts";

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

/** A private cluster on a free loopback port, which trusts every role. Start it in `beforeAll`, stop it in `afterAll`. */
export async function startPostgres({ fsync = "off", extraSettings = [] as string[] } = {}) {
  if (!programs.postgres) throw new Error("Postgres is not installed. Guard the suite with lacks('postgres').");
  const bin = dirname(realpathSync(programs.postgres));
  const folder = mkdtempSync(join(tmpdir(), "holdpoint-postgres-"));
  const user = serverUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const data = join(folder, "data");
  const options = { ...user, cwd: folder };
  const init = ["-D", data, "-U", "postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"];
  await promisify(execFile)(join(bin, "initdb"), init, options);

  const port = await freePort();
  const settings = [
    "listen_addresses=127.0.0.1",
    `port=${port}`,
    "unix_socket_directories=",
    `fsync=${fsync}`,
    "timezone=UTC",
    ...extraSettings,
  ];
  const server = spawn(join(bin, "postgres"), ["-D", data, ...settings.flatMap((setting) => ["-c", setting])], {
    ...options,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(server, "exit");
  await untilLogged(server, "ready to accept connections");

  const urlOf = (database: string) => `postgres://postgres@127.0.0.1:${port}/${database}`;
  let databases = 0;
  return {
    port,
    /** The cluster's own folder, which the server can read and write. */
    folder,
    /** The superuser's URL of a new, empty database. */
    async createDatabase() {
      const name = `test_${++databases}`;
      const client = new pg.Client(urlOf("postgres"));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return urlOf(name);
    },
    async stop() {
      server.kill("SIGQUIT");
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Postgres and PgBouncer refuse to run as root. */
export function serverUser() {
  return process.getuid?.() === 0 ? { uid: idOfPostgres("-u"), gid: idOfPostgres("-g") } : undefined;
}

export function untilLogged(server: ChildProcessByStdio<null, null, Readable>, words: string) {
  return new Promise<void>((resolve, reject) => {
    let log = "";
    const read = (chunk: Buffer) => {
      log += chunk;
      if (!log.includes(words)) return;
      server.stderr.off("data", read).resume();
      resolve();
    };
    server.stderr.on("data", read);
    once(server, "exit").then(() => reject(new Error(`${server.spawnfile} did not start:\n${log}`)), reject);
  });
}

function idOfPostgres(flag: string) {
  return Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
}
