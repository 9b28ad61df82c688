import { randomUUID } from "node:crypto";
import { mkdir, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { JsonObject } from "../../shared/base/json.ts";
import { formatBytes } from "../../shared/base/text/wording.ts";
import { MAX_TRANSFER_BYTES, READ_BYTES_TOOL, SAVE_UPLOAD_TOOL } from "../../shared/rules/calls/file-transfer.ts";
import { parseToolInput } from "../common/tool.ts";
import { filePath } from "./arguments.ts";
import { hashContent } from "./workspace/content.ts";
import type { InWorkspace } from "./workspace/in-workspace.ts";
import { locatePath, requireFile, type Workspace } from "./workspace/workspace.ts";

/** By name. Each gives a structured result, which is never clipped as text is. */
export type TransferTools = ReadonlyMap<string, (args: unknown, signal: AbortSignal) => Promise<JsonObject>>;

const readSchema = z.strictObject({ path: filePath });
const saveSchema = z.strictObject({ path: filePath.startsWith("uploads/"), content: z.string().optional() });

/** The worker's own tools for files that come from Slack and go there. They are in no listing. */
export function createTransferTools(inWorkspace: InWorkspace): TransferTools {
  return new Map([
    [SAVE_UPLOAD_TOOL, (args: unknown) => inWorkspace((workspace) => saveUpload(workspace, args))],
    [
      READ_BYTES_TOOL,
      (args: unknown, signal: AbortSignal) => inWorkspace((workspace) => readBytes(workspace, args, signal)),
    ],
  ]);
}

async function saveUpload(workspace: Workspace, args: unknown): Promise<JsonObject> {
  const { path, content } = parseToolInput(SAVE_UPLOAD_TOOL, saveSchema, args);
  const { absolute, stats } = await locatePath(workspace, path, "write");
  if (stats) return {};
  if (content === undefined)
    throw new HoldpointError("It waited over an hour for a worker, and was dropped. Attach it again.");
  await mkdir(dirname(absolute), { recursive: true });
  // In two steps, so that a worker that dies here leaves no half of a file under its name.
  const draft = join(dirname(absolute), `.${randomUUID()}`);
  await writeFile(draft, Buffer.from(content, "base64"), { flag: "wx" });
  await rename(draft, absolute);
  return {};
}

async function readBytes(workspace: Workspace, args: unknown, signal: AbortSignal): Promise<JsonObject> {
  const { path } = parseToolInput(READ_BYTES_TOOL, readSchema, args);
  const location = await locatePath(workspace, path, "read");
  const size = Number(requireFile(location).size);
  if (size > MAX_TRANSFER_BYTES) {
    throw new HoldpointError(
      `${path} (${formatBytes(size)}) is over the ${formatBytes(MAX_TRANSFER_BYTES)} that can be sent. Send a smaller extract of it.`,
    );
  }
  const read = await hashContent(location, size, signal);
  if (read.size !== size) throw new HoldpointError(`${path} changed while it was being read. Try again.`);
  return { content: read.bytes.toString("base64") };
}
