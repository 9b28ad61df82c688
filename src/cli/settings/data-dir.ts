import { randomBytes } from "node:crypto";
import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { errorCode, errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { readConfigFile } from "../../shared/base/text/config-file.ts";
import type { Settings } from "./settings.ts";

export function ensureDataDir(dataDir: string): void {
  try {
    // It holds the secret, and often lies inside somebody's repository.
    if (mkdirSync(dataDir, { recursive: true, mode: 0o700 })) writeFileSync(join(dataDir, ".gitignore"), "*\n");
  } catch (error) {
    throw new HoldpointError(
      `Cannot create ${dataDir} (${errorMessage(error)}). Set HOLDPOINT_DATA_DIR to a folder that this user can write.`,
    );
  }
}

export function newSecret(): string {
  return randomBytes(32).toString("hex");
}

/** HOLDPOINT_SECRET, or else the one in the data folder, which is generated once. */
export function loadSecret({ secret, dataDir }: Pick<Settings, "secret" | "dataDir">): string {
  if (secret) return secret;
  const path = join(dataDir, "secret");
  if (!existsSync(path)) {
    ensureDataDir(dataDir);
    writeSecretFile(path);
  }
  const stored = readConfigFile(path).trim();
  if (!stored) throw new HoldpointError(`${path} is empty. Restore it from a backup, or set HOLDPOINT_SECRET.`);
  return stored;
}

/** As `loadSecret`, but none is generated. */
export function findSecret(settings: Pick<Settings, "secret" | "dataDir">): string | undefined {
  return settings.secret || existsSync(join(settings.dataDir, "secret")) ? loadSecret(settings) : undefined;
}

export function describeMissingSecret({ dataDir, redisUrl }: Pick<Settings, "dataDir" | "redisUrl">): string {
  const afresh = redisUrl ? "point REDIS_URL at an empty Redis" : `move ${join(dataDir, "redis")} away`;
  return `What is stored is sealed, and the secret is missing. Set HOLDPOINT_SECRET, or put ${join(dataDir, "secret")} back. A new secret would not open it. To start again without that data, ${afresh}.`;
}

function writeSecretFile(path: string): void {
  const draft = `${path}.${randomBytes(6).toString("hex")}`;
  try {
    writeFileSync(draft, `${newSecret()}\n`, { mode: 0o600, flush: true });
    // Linking is atomic: it fails if another process wrote the secret first, and nobody can read a partly written one.
    linkSync(draft, path);
  } catch (error) {
    if (errorCode(error) === "EEXIST") return;
    throw new HoldpointError(
      `Cannot write ${path} (${errorMessage(error)}). Set HOLDPOINT_SECRET, or HOLDPOINT_DATA_DIR to a folder that this user can write.`,
    );
  } finally {
    rmSync(draft, { force: true });
  }
}
