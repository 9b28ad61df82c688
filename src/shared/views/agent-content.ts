import { isJsonObject, type Json, type JsonObject } from "../base/json.ts";
import { oneLine } from "../base/text/clip.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import type { ExternalRequest } from "../rules/approvals/approval.ts";
import type { ApprovalMasker } from "../rules/approvals/mask.ts";
import { type AgentTool, findAgentTool, PATCH_ARGUMENTS, parsePatch } from "../rules/calls/coding-agents.ts";
import { diffLines, keepChangedLines, type MaskedText, showExactly } from "./agent-diff.ts";
import { argumentBlocks, type TextBlock } from "./text-blocks.ts";

/** A coding agent's call in the form that people know it: a command, or a diff. */
interface AgentCall {
  /** Finishes the sentence "Codex wants to …". */
  wish: string;
  blocks: TextBlock[];
  changes?: TextBlock[];
  /** The arguments that the blocks show in full. */
  covers: string[];
}

const MAX_TITLE = 150;
/** With more unchanged lines than this, a file's changes are also shown alone. */
const MAX_UNCHANGED = 10;

/** `args` are the masked arguments, and `programs` names what a shell call needs approval for. */
export function buildAgentContent(
  request: ExternalRequest,
  args: JsonObject,
  mask: ApprovalMasker,
  programs: string[],
): { title: string; subject: TextBlock[]; changes: TextBlock[] } | undefined {
  const { call, resource, actor, title } = request;
  const tool = findAgentTool(call.tool);
  if (!tool) return undefined;
  const drawn = describeCall(tool, request, args, mask, programs);
  const {
    wish,
    blocks = [],
    changes = [],
    covers = [],
  } = drawn ?? { wish: `use ${tool.name.replace(/^mcp__(.+?)__(.+)/, "$2 on $1")}` };
  const line = (label: string, text: string | false | undefined): TextBlock[] =>
    text ? [{ label, text: escapeInvisible(mask.subject(text)), block: text.includes("\n") }] : [];
  return {
    title: oneLine(escapeInvisible(`${tool.agent} wants to ${wish}`), MAX_TITLE),
    changes,
    subject: [
      // A caller's own title can say anything, so the action is then spelled out.
      ...line("Action", (Boolean(title) || !drawn) && call.tool),
      ...blocks,
      ...argumentBlocks(Object.fromEntries(Object.entries(args).filter(([name]) => !covers.includes(name)))),
      ...line("Folder", resource),
      ...line("Actor", actor !== tool.agent && actor),
    ],
  };
}

/** Undefined if the arguments are not as the agent's tool takes them. They are then shown as they are. */
function describeCall(
  { kind }: AgentTool,
  request: ExternalRequest,
  args: JsonObject,
  mask: ApprovalMasker,
  programs: string[],
): AgentCall | undefined {
  if (kind === "patch") return describePatch(args);
  if (kind === "shell") {
    if (typeof args.command !== "string") return undefined;
    const wish = `run ${programs.length > 0 ? programs.join(" and ") : "a command"}`;
    return { wish, blocks: [{ label: "Command", text: showExactly(args.command), block: true }], covers: ["command"] };
  }
  const pathName = kind === "notebook" ? "notebook_path" : "file_path";
  const path = args[pathName];
  if (typeof path !== "string") return undefined;
  const [reached] = request.call.reach?.paths ?? [];
  // The path that the policy judged, unless something in it is hidden.
  const name = reached && path === request.call.args[pathName] ? reached.path : path;
  const where = `${name}${reached?.outside && request.call.reach?.folder ? ", outside its folder" : ""}`;
  const file = argumentBlocks({ File: path }).map((block) => ({ ...block, label: "File" }));
  const change = kind === "read" ? { wish: "read", blocks: [], covers: [] } : describeChange(kind, request, args, mask);
  return (
    change && {
      ...change,
      wish: `${change.wish} ${where}`,
      blocks: [...file, ...change.blocks],
      covers: [pathName, ...change.covers],
    }
  );
}

function describeChange(
  kind: AgentTool["kind"],
  { call, replaces, replacesWithheld }: ExternalRequest,
  args: JsonObject,
  mask: ApprovalMasker,
): AgentCall | undefined {
  if (kind === "edit") return describeEdits(call.args, args);
  const name = kind === "notebook" ? "new_source" : "content";
  const text = pairTexts(call.args[name], args[name]);
  if (!text || (kind !== "notebook" && kind !== "write") || args.edit_mode === "delete") return undefined;
  const old = pairTexts(replaces, mask.redacts(name) ? text.shown : mask.output(replaces ?? ""));
  const label = replacesWithheld ? "New text (the policy holds back the old)" : "New text";
  // What the file holds now is only the caller's word, so no line of the new text is left out on account of it.
  const lines = diffLines(old ?? { value: "", shown: "" }, text);
  const changed = keepChangedLines(lines);
  const isLong = changed.length > 0 && lines.length - changed.length > MAX_UNCHANGED;
  return {
    wish: kind === "notebook" ? "edit" : old || replacesWithheld ? "replace" : "write",
    blocks: [diffBlock(old ? "The whole file, against what the agent says it holds" : label, lines)],
    changes: isLong ? [diffBlock("What changes", changed)] : [],
    covers: [name],
  };
}

function describeEdits(values: JsonObject, args: JsonObject): AgentCall | undefined {
  const draw = (value: Json | undefined, shown: Json | undefined, label: string): TextBlock | undefined => {
    if (!isJsonObject(value) || !isJsonObject(shown)) return undefined;
    const [before, after] = ["old_string", "new_string"].map((name) => pairTexts(value[name], shown[name]));
    const everywhere = shown.replace_all === true ? ", wherever it occurs" : "";
    return before && after && diffBlock(label + everywhere, diffLines(before, after));
  };
  const namesIn = (edit: JsonObject): string[] => [
    ...["old_string", "new_string"],
    ...(typeof edit.replace_all === "boolean" ? ["replace_all"] : []),
  ];
  const single = draw(values, args, "Change");
  if (single) return { wish: "edit", blocks: [single], covers: namesIn(args) };
  const [edits, shownEdits] = [values.edits, args.edits];
  if (!Array.isArray(edits) || !Array.isArray(shownEdits) || edits.length === 0) return undefined;
  const blocks = shownEdits.map((edit, at) =>
    isJsonObject(edit) && Object.keys(edit).every((name) => namesIn(edit).includes(name))
      ? draw(edits[at], edit, `Change ${at + 1}`)
      : undefined,
  );
  return blocks.every((block) => block !== undefined) ? { wish: "edit", blocks, covers: ["edits"] } : undefined;
}

function describePatch(args: JsonObject): AgentCall | undefined {
  const name = PATCH_ARGUMENTS.find((each) => typeof args[each] === "string") ?? "";
  const { files, rest } = parsePatch(String(args[name] ?? ""));
  const [first] = files;
  if (!first || rest.join("").trim() !== "") return undefined;
  const verbs = { Add: "write", Update: "edit", Delete: "delete" };
  const blocks = files.flatMap(({ change, path, movedTo, lines }): TextBlock[] => [
    { label: change === "Update" ? "Edit" : change, text: showExactly(path), block: false },
    ...(movedTo === undefined ? [] : [{ label: "Move to", text: showExactly(movedTo), block: false }]),
    ...(lines.length > 0 ? [diffBlock(change === "Add" ? "New text" : "Change", lines.map(showExactly))] : []),
  ]);
  const verb = first.movedTo === undefined ? verbs[first.change] : "move";
  return { wish: files.length > 1 ? `change ${files.length} files` : `${verb} ${first.path}`, blocks, covers: [name] };
}

function pairTexts(value: Json | undefined, shown: Json | undefined): MaskedText | undefined {
  return typeof value === "string" && typeof shown === "string" ? { value, shown } : undefined;
}

function diffBlock(label: string, lines: string[]): TextBlock {
  return lines.length > 0
    ? { label, text: lines.join("\n"), block: true, diff: true }
    : { label, text: '""', block: false };
}
