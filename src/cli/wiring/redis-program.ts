import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { basename, delimiter, join, resolve } from "node:path";
import { HoldpointError } from "../../shared/base/errors.ts";

/*
 * Which program serves as the private Redis. Redis and Valkey cannot load each other's newer files, nor those of a later
 * version. A program's name proves nothing, since Valkey also installs itself as redis-server.
 */

interface Release {
  product: "Redis" | "Valkey";
  version: string;
}

const NAMES = ["redis-server", "valkey-server"];
const EXTENSION = process.platform === "win32" ? ".exe" : "";
const HEADER_BYTES = 256;

/** The first on the PATH, unless another is better able to load the data in `folder`. */
export function chooseRedisProgram(folder: string): string | undefined {
  const [programs, writer] = [listPrograms(), findWriter(folder)];
  if (!writer) return programs[0];
  const all = programs.map((path) => ({ path, release: askRelease(path) }));
  const same = all.filter(({ release }) => release?.product === writer.product);
  const chosen = same.find(({ release }) => release && !isOlder(release, writer.version)) ?? same[0] ?? all[0];
  // Redis 6 does not look in the folder that later versions write, and would start empty without a word.
  if (chosen?.release && isOlder(chosen.release, "7") && !isOlder(writer, "7"))
    throw new HoldpointError(describeMismatch(chosen.release, writer, folder));
  return chosen?.path;
}

/** `log` is what the program logged before it ended. */
export function describeFailedStart(program: string, folder: string, log: string): string {
  const lines = log.trim().split("\n");
  const complaints = lines.flatMap(
    (line) => / # (?!WARNING|Warning|Server init|oO0|Redis version|Conf)(.*)/.exec(line)?.[1] ?? [],
  );
  const said = (complaints[0] ?? lines.at(-1))?.trim().replace(/\.$/, "") || "it gave no reason";
  const isAboutData = /append only file|AOF|RDB/i.test(complaints.join());
  const [own, writer] = [askRelease(program), findWriter(folder)];
  if (own && writer && (own.product !== writer.product || isOlder(own, writer.version)) && isAboutData)
    return describeMismatch(own, writer, folder);
  const remedy = isAboutData
    ? `Its data is damaged: move ${folder} away, and run "holdpoint restore" with a backup.`
    : "Or set REDIS_URL.";
  return `${basename(program)} did not start (${said}). See ${join(folder, "redis.log")}. ${remedy}`;
}

/** For when no program is installed. Undefined if none has ever kept data here. */
export function describeStrandedData(dataDir: string): string | undefined {
  const folder = join(dataDir, "redis");
  if (!findBaseFile(folder)) return undefined;
  const writer = findWriter(folder);
  const wanted = writer ? `${nameOf(writer)} or later` : "the one that wrote it";
  return `The data in ${folder} cannot be opened, since neither redis-server nor valkey-server is on the PATH. Install ${wanted}.`;
}

function describeMismatch(own: Release, writer: Release, folder: string): string {
  return `${nameOf(own)} cannot load the data in ${folder}, which ${nameOf(writer)} wrote. Put ${nameOf(writer)} or later on the PATH. To change over, run "holdpoint backup" with that one, move the folder away, and run "holdpoint restore".`;
}

function nameOf({ product, version }: Release): string {
  return `${product} ${version}`;
}

/** A patch release reads what its siblings wrote. */
function isOlder({ version }: Release, than: string): boolean {
  const [[major = 0, minor = 0], [otherMajor = 0, otherMinor = 0]] = [parts(version), parts(than)];
  return major < otherMajor || (major === otherMajor && minor < otherMinor);
}

function parts(version: string): number[] {
  return version.split(".").map(Number);
}

function listPrograms(): string[] {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return NAMES.flatMap((name) => folders.map((folder) => resolve(folder, name + EXTENSION))).filter((path) => {
    try {
      fs.accessSync(path, fs.constants.X_OK);
      return fs.statSync(path).isFile();
    } catch {
      return false;
    }
  });
}

function askRelease(program: string): Release | undefined {
  const { stdout } = spawnSync(program, ["--version"], { encoding: "utf8", timeout: 10_000 });
  const version = / v=([\d.]+)/.exec(stdout ?? "")?.[1];
  return version ? { product: stdout.startsWith("Redis") ? "Redis" : "Valkey", version } : undefined;
}

/** The append-only file begins with a snapshot, whose header names what wrote it. The rest is plain commands. */
function findWriter(folder: string): Release | undefined {
  const path = findBaseFile(folder);
  if (!path) return undefined;
  const header = Buffer.alloc(HEADER_BYTES);
  const file = fs.openSync(path, "r");
  fs.readSync(file, header);
  fs.closeSync(file);
  const read = (name: string): string | undefined =>
    new RegExp(`${name}-ver.(\\d[\\d.]*)`, "s").exec(header.toString("latin1"))?.[1];
  const [valkey, redis] = [read("valkey"), read("redis")];
  if (valkey) return { product: "Valkey", version: valkey };
  return redis ? { product: "Redis", version: redis } : undefined;
}

function findBaseFile(folder: string): string | undefined {
  const [parted, whole] = [join(folder, "appendonlydir"), join(folder, "appendonly.aof")];
  const base = fs.existsSync(parted) && fs.readdirSync(parted).find((name) => name.includes(".base."));
  if (base) return join(parted, base);
  return fs.existsSync(whole) ? whole : undefined;
}
