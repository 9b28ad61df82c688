import { errorMessage } from "../../shared/base/errors.ts";
import type { Jwks } from "../../shared/base/wire/receipt.ts";
import { loadRetiredKeys } from "../../shared/operations/secrets/retired-keys.ts";
import { readRecord } from "../../shared/store/read-record.ts";
import { Sealer } from "../../shared/store/redis/sealer.ts";
import { loadConfig } from "../settings/config.ts";
import { loadSecret } from "../settings/data-dir.ts";
import type { CommandContext, Settings } from "../settings/settings.ts";
import { readExistingRedis, refuseIfSecretIsLost } from "../wiring/existing-redis.ts";
import { createReceiptSigner } from "../wiring/receipt-signer.ts";

/** Without Redis it still prints the keys of the secrets that it is given. */
export async function jwksCommand(context: CommandContext): Promise<number> {
  const { settings } = loadConfig(context);
  await refuseIfSecretIsLost(settings, { needsRedis: false });
  const signer = createReceiptSigner(settings);
  try {
    signer.addRetiredKeys((await readRetiredKeys(settings)) ?? []);
  } catch (error) {
    process.stderr.write(`The keys of retired secrets, if there are any, are left out. ${errorMessage(error)}\n`);
  }
  process.stdout.write(`${JSON.stringify(signer.jwks, null, 2)}\n`);
  return 0;
}

function readRetiredKeys(settings: Settings): Promise<Jwks["keys"] | undefined> {
  const sealer = new Sealer(loadSecret(settings), settings.previousSecrets);
  return readExistingRedis(settings, (redis) =>
    loadRetiredKeys({ get: (table, id) => readRecord(redis, sealer, table, id) }),
  );
}
