import { HoldpointError } from "../../shared/base/errors.ts";
import type { VerifiedExport } from "../../shared/rules/audit/verify-export.ts";

export type AuditFile = VerifiedExport & { file: string };

/** Throws unless each file goes on from the one before it, and says why it does not. They are sorted by their first entry. */
export function checkSequence(files: AuditFile[]): void {
  for (const [at, next] of files.entries()) {
    const before = files[at - 1];
    if (!before || before.last_hash === next.previous_hash) continue;
    const why = explainFork(files) ?? explainBreak(before, next);
    throw new HoldpointError(`${next.file} does not go on from ${before.file}. ${why}`);
  }
}

/** A restore gives numbers a second time if a file that was sealed before it already has them. */
function explainFork(files: AuditFile[]): string | undefined {
  for (const { file, restores } of files) {
    for (const { seq, at } of restores) {
      const earlier = files.filter((other) => other.file !== file && other.last_seq >= seq && other.at < at);
      const last = earlier.at(-1);
      if (!last) continue;
      const names = earlier.map((other) => other.file).join(", ");
      return `Each file is valid, but Redis was restored at ${at}, from a backup that is older than ${names}. The trail forks after entry ${seq - 1}: entries ${seq} to ${last.last_seq} of ${names} tell what happened between the backup and the restore, and ${file} gives those numbers again to what happened afterwards. Keep all the files, and verify the two branches apart: once without ${names}, and once without the files that were made after the restore.`;
    }
  }
  return undefined;
}

function explainBreak(before: AuditFile, next: AuditFile): string {
  if (next.first_seq > before.last_seq + 1)
    return `A file is missing: none has entries ${before.last_seq + 1} to ${next.first_seq - 1}.`;
  if (next.first_seq <= before.last_seq) {
    const last = Math.min(before.last_seq, next.last_seq);
    return `They overlap: both have entries ${next.first_seq} to ${last}. An export repeats what a later archive holds, so leave the export out.`;
  }
  return "Their numbers fit, but their hashes do not, so they are from different installations or from the two sides of a restore.";
}
