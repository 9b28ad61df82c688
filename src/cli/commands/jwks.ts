import { existsSync } from "node:fs";
import { join } from "node:path";
import { errorMessage } from "../../shared/base/errors.ts";
import type { Jwks } from "../../shared/base/wire/receipt.ts";
import { loadRetiredKeys } from "../../shared/operations/secrets/retired-keys.ts";
import { readRecord } from "../../shared/store/read-record.ts";
import { connectRedis } from "../../shared/store/redis/connection.ts";
import { Sealer } from "../../shared/store/redis/sealer.ts";
import { loadConfig } from "../settings/config.ts";
import { loadSecret } from "../settings/data-dir.ts";
import type { CommandContext, Settings } from "../settings/settings.ts";
import { CleanupStack } from "../wiring/cleanup-stack.ts";
import { openLog } from "../wiring/logging.ts";
import { openPrivateRedis } from "../wiring/private-redis.ts";
import { createReceiptSigner } from "../wiring/receipt-signer.ts";

/** Without Redis it still prints the keys of the secrets that it is given. */
export async function jwksCommand(context: CommandContext): Promise<number> {
  const { settings } = loadConfig(context);
  const signer = createReceiptSigner(settings);
  try {
    signer.addRetiredKeys(await readRetiredKeys(settings));
  } catch (error) {
    process.stderr.write(`The keys of retired secrets, if there are any, are left out. ${errorMessage(error)}\n`);
  }
  process.stdout.write(`${JSON.stringify(signer.jwks, null, 2)}\n`);
  return 0;
}

/** It writes nothing, and starts no Redis where there has been none. */
async function readRetiredKeys(settings: Settings): Promise<Jwks["keys"]> {
  const { redisUrl, dataDir, previousSecrets } = settings;
  const log = await openLog({ ...settings, logLevel: "silent" }, loadSecret(settings), { stream: process.stderr });
  const cleanup = new CleanupStack();
  try {
    const own = !redisUrl && existsSync(join(dataDir, "redis")) && (await openPrivateRedis(dataDir, log));
    const address = own ? cleanup.add(own).address : redisUrl;
    if (!address) return [];
    const redis = await connectRedis(address, "fail_fast", log);
    cleanup.defer(() => redis.disconnect());
    const sealer = new Sealer(loadSecret(settings), previousSecrets);
    return await loadRetiredKeys({ get: (table, id) => readRecord(redis, sealer, table, id) });
  } finally {
    await cleanup.close();
  }
}
