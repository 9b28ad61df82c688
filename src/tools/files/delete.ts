import { unlinkSync } from "node:fs";
import { readlink } from "node:fs/promises";
import { clip } from "../../shared/base/text/clip.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import { digestState, inspectWithoutDrift } from "../common/drift.ts";
import type { ToolCallContext } from "../common/tool.ts";
import { formatBytes } from "../common/wording.ts";
import { type FileContent, hashContent } from "./content.ts";
import { changeIfUnchanged, requireWritableFolder } from "./guarded-change.ts";
import { CONTENT_WITHHELD, isContentWithheld } from "./withheld-content.ts";
import { locatePath, type Workspace, type WorkspacePath } from "./workspace.ts";

type DeleteTarget = { location: WorkspacePath; digest: string } & (
  | { type: "link" }
  | { type: "file"; content: FileContent }
);

const FIRST_LINES = 10;
const LINE_LENGTH = 500;

export async function deleteFile(workspace: Workspace, path: string, call: ToolCallContext): Promise<string> {
  const target = await inspectWithoutDrift(call.expect, () => inspectDeleteTarget(workspace, path, call));
  const { location } = target;
  await changeIfUnchanged(location, call, () => unlinkSync(location.absolute));
  if (target.type === "link") return `Deleted the link ${location.path}, but not what it pointed to.`;
  return `Deleted ${location.path} (${formatBytes(target.content.size)}).`;
}

export async function previewDelete(workspace: Workspace, path: string, call: ToolCallContext): Promise<Preview> {
  const target = await inspectDeleteTarget(workspace, path, call);
  const { location, digest } = target;
  const changed = { label: "Last changed", value: { time: Number(location.stats?.mtimeMs) } };
  if (target.type === "link") {
    const pointee = await locatePath(workspace, location.path, "read").catch(() => undefined);
    const facts = [{ label: "Points to", value: pointee?.path ?? "a place out of the file tools' reach" }, changed];
    return { summary: `Deletes the link ${location.path}, but not what it points to.`, facts, parts: [], digest };
  }
  const { size, decoded } = target.content;
  const withheld = await isContentWithheld(workspace, location, call);
  const lines = (!withheld && decoded?.text.split(/\r\n|\r|\n/, FIRST_LINES)) || [];
  const text = lines.map((line) => clip(line, LINE_LENGTH)).join("\n");
  return {
    summary: `Deletes ${decoded ? "" : "the binary file "}${location.path} (${formatBytes(size)}).`,
    facts: [{ label: "Size", value: formatBytes(size) }, changed, ...(withheld ? [CONTENT_WITHHELD] : [])],
    parts: text.trim() ? [{ type: "text", label: "First lines", text: text.trimEnd() }] : [],
    digest,
  };
}

async function inspectDeleteTarget(workspace: Workspace, path: string, call: ToolCallContext): Promise<DeleteTarget> {
  const location = await locatePath(workspace, path, "delete");
  const target: DeleteTarget = location.stats?.isSymbolicLink()
    ? { type: "link", location, digest: digestState([location.path, "link", await readlink(location.absolute)]) }
    : await inspectFile(location, call);
  await requireWritableFolder(workspace, location);
  return target;
}

async function inspectFile(location: WorkspacePath, call: ToolCallContext): Promise<DeleteTarget> {
  const content = await hashContent(location, call.signal);
  return { type: "file", location, content, digest: digestState([location.path, content.hash]) };
}
