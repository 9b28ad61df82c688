import { clip } from "../../../shared/base/text/clip.ts";
import { formatBytes } from "../../../shared/base/text/wording.ts";
import { digestState } from "../../common/drift.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { type FilePlan, findMissingFolders } from "../steps/step.ts";
import { decodeContent } from "../workspace/content.ts";
import type { FileEntry } from "../workspace/entry.ts";
import { readTree } from "../workspace/read-tree.ts";
import { CONTENT_WITHHELD, isContentWithheld } from "../workspace/withheld-content.ts";
import { locatePath, requireFile, type Workspace, type WorkspacePath } from "../workspace/workspace.ts";
import { lastChanged } from "./write-preview.ts";

const FIRST_LINES = 10;
const LINE_LENGTH = 500;

export async function planDelete(
  workspace: Workspace,
  args: { path: string },
  call: ToolCallContext,
): Promise<FilePlan> {
  const location = await locatePath(workspace, args.path, "delete");
  const { path } = location;
  if (!location.stats?.isSymbolicLink()) requireFile(location);
  const before = await readTree(workspace, location, call.signal);
  const steps = [{ path, before, after: [], makes: await findMissingFolders(workspace, location) }];
  const [entry] = before;
  if (entry?.type === "file") {
    return {
      steps,
      digest: digestState([path, entry.hash]),
      describe: async () => describeFile(location, entry, await isContentWithheld(workspace, location, call)),
      result: `Deleted ${path} (${formatBytes(entry.size)}).`,
    };
  }
  return {
    steps,
    digest: digestState([path, "link", entry?.type === "link" ? entry.target : null]),
    describe: () => describeLink(workspace, location),
    result: `Deleted the link ${path}, but not what it pointed to.`,
  };
}

async function describeLink(workspace: Workspace, location: WorkspacePath): ReturnType<FilePlan["describe"]> {
  const pointee = await locatePath(workspace, location.path, "read").catch(() => undefined);
  return {
    summary: `Deletes the link ${location.path}, but not what it points to.`,
    facts: [
      { label: "Points to", value: pointee?.path ?? "a place out of the file tools' reach" },
      ...lastChanged(location),
    ],
    parts: [],
  };
}

async function describeFile(
  location: WorkspacePath,
  file: FileEntry,
  withheld: boolean,
): ReturnType<FilePlan["describe"]> {
  const { size, decoded } = decodeContent(file);
  const lines = (!withheld && decoded?.text.split(/\r\n|\r|\n/, FIRST_LINES)) || [];
  const text = lines.map((line) => clip(line, LINE_LENGTH)).join("\n");
  return {
    summary: `Deletes ${decoded ? "" : "the binary file "}${location.path} (${formatBytes(size)}).`,
    facts: [
      { label: "Size", value: formatBytes(size) },
      ...lastChanged(location),
      ...(withheld ? [CONTENT_WITHHELD] : []),
    ],
    parts: text.trim() ? [{ type: "text", label: "First lines", text: text.trimEnd() }] : [],
  };
}
