import { isJsonObject, type JsonObject } from "../../base/json.ts";

const AGENT_NAMES: Record<string, string> = { claude: "Claude Code", codex: "Codex", gemini: "Gemini CLI" };

/** What each tool does with the files that its arguments name. The others are not known to keep to those. */
const TOOL_KINDS = new Map<string, AgentTool["kind"]>([
  ...["claude__shell", "codex__shell", "gemini__shell"].map((name) => [name, "shell"] as const),
  ...["claude__read", "codex__view_image", "gemini__read_file"].map((name) => [name, "read"] as const),
  ...["claude__glob", "claude__grep", "claude__ls", "gemini__glob", "gemini__grep_search", "gemini__list_directory"]
    .concat("gemini__read_many_files", "gemini__search_file_content")
    .map((name) => [name, "search"] as const),
  ...["claude__edit", "claude__multiedit", "gemini__replace"].map((name) => [name, "edit"] as const),
  ...["claude__write", "gemini__write_file"].map((name) => [name, "write"] as const),
  ["claude__notebookedit", "notebook"],
  ["codex__apply_patch", "patch"],
]);

export const AGENT_TOOLS = [...TOOL_KINDS.keys()];

/** A tool of a coding agent, whose calls come from `holdpoint hook`. */
export interface AgentTool {
  /** For people to read. */
  agent: string;
  name: string;
  kind: "shell" | "read" | "search" | "edit" | "write" | "notebook" | "patch" | "other";
}

export function findAgentTool(action: string): AgentTool | undefined {
  const [, prefix = "", name = ""] = /^(claude|codex|gemini)__(.+)$/is.exec(action) ?? [];
  const agent = AGENT_NAMES[prefix.toLowerCase()];
  return agent ? { agent, name, kind: TOOL_KINDS.get(action.toLowerCase()) ?? "other" } : undefined;
}

/** The tool with which the agent of `action` reads a file. */
export function findReadTool(action: string): string {
  return /^gemini__/i.test(action) ? "gemini__read_file" : "claude__Read";
}

/** The argument of Codex's `apply_patch` that holds the patch. */
export const PATCH_ARGUMENTS = ["command", "input", "patch"];

export interface PatchedFile {
  change: "Add" | "Update" | "Delete";
  path: string;
  movedTo?: string;
  lines: string[];
}

/** Codex ignores white space around a header, so this does too. `rest` is what stands outside any file's section. */
export function parsePatch(patch: string): { files: PatchedFile[]; rest: string[] } {
  const [files, rest]: [PatchedFile[], string[]] = [[], []];
  for (const line of patch.replace(/\r?\n$/, "").split(/\r?\n/)) {
    const bare = line.replaceAll("\u0085", " ").trim();
    const [, change, path = ""] = /^\*\*\* (Add|Update|Delete) File:\s*(.*)$/s.exec(bare) ?? [];
    const [, movedTo] = /^\*\*\* Move to:\s*(.*)$/s.exec(bare) ?? [];
    const file = files.at(-1);
    if (change) files.push({ change: change as PatchedFile["change"], path, lines: [] });
    else if (file && movedTo !== undefined && file.movedTo === undefined) file.movedTo = movedTo;
    else if (!/^\*\*\* (Begin|End) Patch$/.test(line)) (file?.lines ?? rest).push(line);
  }
  return { files, rest };
}

/** The texts among some arguments, each of which may be one or a list. */
export function listTexts(args: JsonObject, names: string[]): string[] {
  return names.flatMap((name) => args[name]).filter((value) => typeof value === "string");
}

/** An edit's own arguments, and those of each item of its `edits`. */
export function listEdits(args: JsonObject): JsonObject[] {
  return [args, ...(Array.isArray(args.edits) ? args.edits.filter(isJsonObject) : [])];
}
