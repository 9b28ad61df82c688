import { HoldpointError } from "../../../shared/base/errors.ts";
import { formatBytes } from "../../../shared/base/text/wording.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { BadTargetError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import type { FilePlan } from "../steps/step.ts";
import { type FileEntry, newFile } from "../workspace/entry.ts";
import { isContentWithheld, isReadingRestricted } from "../workspace/withheld-content.ts";
import { missingPathError, type Workspace, type WorkspacePath } from "../workspace/workspace.ts";
import { applyEdits, type Edit } from "./apply-edits.ts";
import { describeLineCounts, unifiedDiff } from "./diff.ts";
import { openForEditing } from "./editable-text.ts";
import { inspectWriteTarget, writeStep } from "./write.ts";
import { lastChanged, tooLargeToShow } from "./write-preview.ts";

export async function planEdit(
  workspace: Workspace,
  { path, edits }: { path: string; edits: Edit[] },
  call: ToolCallContext,
): Promise<FilePlan> {
  const target = await inspectWriteTarget(workspace, path, call);
  const { location, old, digest } = target;
  if (!old) throw missingPathError(location, "Look for it with search_files, or create it with write_file.");
  if (await isContentWithheld(workspace, location, call)) {
    throw new BadTargetError(
      `The policy restricts reading ${location.path}, and whether an edit fits would tell what it holds. ` +
        "To replace all of it, use write_file.",
    );
  }
  try {
    const { bytes, description } = editContent(location, old, edits);
    return {
      steps: [writeStep(target, newFile(bytes), 0o7777)],
      digest,
      describe: async () => description,
      result: `Edited ${location.path} (${formatBytes(bytes.length)}).`,
    };
  } catch (error) {
    if (!(error instanceof HoldpointError && (await isReadingRestricted(workspace, location, call)))) throw error;
    // People are asked all the same, or the planner could try guesses at the file's content without anyone seeing.
    return {
      steps: [writeStep(target, old)],
      digest,
      warnings: [`This call will fail and change nothing. Approving it tells the agent why: ${error.message}`],
      describe: async () => ({ summary: `Tries to edit ${location.path}.`, facts: lastChanged(location), parts: [] }),
      result: error,
    };
  }
}

function editContent(
  location: WorkspacePath,
  old: FileEntry,
  edits: Edit[],
): { bytes: Buffer; description: Pick<Preview, "summary" | "facts" | "parts"> } {
  const { path } = location;
  const tooLarge = (): BadTargetError =>
    new BadTargetError(
      `edit_file takes a file of up to ${formatBytes(LIMITS.textFileBytes)}, before and after. Change ${path} by other means.`,
    );
  if (old.size > LIMITS.textFileBytes) throw tooLarge();
  const file = openForEditing(old.bytes);
  if (typeof file === "string") {
    throw new BadTargetError(`${path} is ${file}, so an edit could damage it. Change it in the program that made it.`);
  }
  const { text, bytes, excerpts } = applyEdits(path, file, edits);
  if (bytes.length > LIMITS.textFileBytes) throw tooLarge();

  const plain = (part: string): string => part.replace(file.text.includes("\n") ? /\r\n/g : /\r/g, "\n");
  let diff = unifiedDiff(plain(file.text), plain(text));
  // A file such as minified JSON has lines that are too long to show whole.
  if (diff.length > LIMITS.diffLength)
    diff = excerpts
      .map(({ before, after, line }) => unifiedDiff(`${plain(before)}\n`, `${plain(after)}\n`, line))
      .join("\n");
  if (diff.length > LIMITS.diffLength) throw tooLargeToShow(path);
  const facts = [
    { label: "Size", value: `${formatBytes(old.size)} now, ${formatBytes(bytes.length)} after` },
    ...lastChanged(location),
  ];
  if (file.unknownCodePage)
    facts.push({ label: "Encoding", value: "an unknown code page, which is kept. Only its ASCII is shown reliably." });
  const summary = `Changes ${path}: ${describeLineCounts(diff)}.`;
  return { bytes, description: { summary, facts, parts: [{ type: "diff", label: "Changes", text: diff }] } };
}
