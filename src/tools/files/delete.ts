import { unlinkSync } from "node:fs";
import { readlink } from "node:fs/promises";
import { clip } from "../../shared/base/text/clip.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import { digestOf } from "../common/digest.ts";
import { asExpected } from "../common/errors.ts";
import type { Call } from "../common/tool.ts";
import { sized } from "../common/wording.ts";
import { type Content, hashContent } from "./content.ts";
import { ifUnchanged, requireWritableFolder } from "./guarded-change.ts";
import { CONTENT_WITHHELD, isContentWithheld } from "./withheld-content.ts";
import { locate, type Place, type Workspace } from "./workspace.ts";

type Target = { place: Place; digest: string } & ({ type: "link" } | { type: "file"; content: Content });

const FIRST_LINES = 10;
const LINE_LENGTH = 500;

export async function deleteFile(workspace: Workspace, path: string, call: Call): Promise<string> {
  const target = await asExpected(call.expect, () => inspect(workspace, path, call));
  const { place } = target;
  await ifUnchanged(place, call, () => unlinkSync(place.absolute));
  if (target.type === "link") return `Deleted the link ${place.path}, but not what it pointed to.`;
  return `Deleted ${place.path} (${sized(target.content.size)}).`;
}

export async function previewDelete(workspace: Workspace, path: string, call: Call): Promise<Preview> {
  const target = await inspect(workspace, path, call);
  const { place, digest } = target;
  const changed = { label: "Last changed", value: { time: Number(place.stats?.mtimeMs) } };
  if (target.type === "link") {
    const pointee = await locate(workspace, place.path, "read").catch(() => undefined);
    const facts = [{ label: "Points to", value: pointee?.path ?? "a place out of the file tools' reach" }, changed];
    return { summary: `Deletes the link ${place.path}, but not what it points to.`, facts, parts: [], digest };
  }
  const { size, decoded } = target.content;
  const withheld = await isContentWithheld(workspace, place, call);
  const lines = (!withheld && decoded?.text.split(/\r\n|\r|\n/, FIRST_LINES)) || [];
  const text = lines.map((line) => clip(line, LINE_LENGTH)).join("\n");
  return {
    summary: `Deletes ${decoded ? "" : "the binary file "}${place.path} (${sized(size)}).`,
    facts: [{ label: "Size", value: sized(size) }, changed, ...(withheld ? [CONTENT_WITHHELD] : [])],
    parts: text.trim() ? [{ type: "text", label: "First lines", text: text.trimEnd() }] : [],
    digest,
  };
}

async function inspect(workspace: Workspace, path: string, call: Call): Promise<Target> {
  const place = await locate(workspace, path, "delete");
  const target: Target = place.stats?.isSymbolicLink()
    ? { type: "link", place, digest: digestOf([place.path, "link", await readlink(place.absolute)]) }
    : await inspectFile(place, call);
  await requireWritableFolder(workspace, place);
  return target;
}

async function inspectFile(place: Place, call: Call): Promise<Target> {
  const content = await hashContent(place, call.signal);
  return { type: "file", place, content, digest: digestOf([place.path, content.hash]) };
}
