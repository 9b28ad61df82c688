import { resolve } from "node:path";
import { errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { verifyExport } from "../../shared/rules/audit/verify-export.ts";
import type { CommandContext } from "../settings/settings.ts";
import { type AuditFile, checkSequence } from "../verify/check-sequence.ts";
import { readFileLines, readJwks } from "../verify/read-files.ts";
import { verifyReceiptFile } from "../verify/verify-receipt.ts";

// Both commands read files alone: no setting, no secret, no Redis and no network.

export function verifyCommand({ cwd }: CommandContext, file: string, options: { jwks: string }): number {
  verifyReceiptFile(resolve(cwd, file), resolve(cwd, options.jwks));
  return 0;
}

/** Several files are archives and an export that must follow one another with no gap. */
export async function auditVerifyCommand(
  { cwd }: CommandContext,
  files: string[],
  options: { jwks: string },
): Promise<number> {
  const jwks = readJwks(resolve(cwd, options.jwks));
  const seals: AuditFile[] = [];
  for (const file of files) {
    try {
      seals.push({ ...(await verifyExport(readFileLines(resolve(cwd, file)), jwks)), file });
    } catch (error) {
      throw new HoldpointError(`${file} is not valid. ${errorMessage(error)}`);
    }
  }
  seals.sort((a, b) => a.first_seq - b.first_seq);
  checkSequence(seals);
  for (const { file, first_seq, last_seq, last_hash, at } of seals) {
    const span = last_seq < first_seq ? "no entries" : `entries ${first_seq} to ${last_seq}`;
    process.stdout.write(`${escapeInvisible(file)} is valid: ${span}, sealed at ${at}.\n  Last hash: ${last_hash}\n`);
  }
  return 0;
}
