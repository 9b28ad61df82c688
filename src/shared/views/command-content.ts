import type { JsonObject } from "../base/json.ts";
import { type Approval, getGatedCall } from "../rules/approvals/approval.ts";
import { type Command, isAssignment } from "../rules/calls/command.ts";
import { REDACTED } from "../rules/redaction/scan/marks.ts";
import { showExactly } from "./agent-diff.ts";
import type { TextBlock } from "./text-blocks.ts";

/** Why a call with a `command` argument asks. */
export interface CommandContent {
  /** The parts that need approval, unless that is the whole script. */
  blocks: TextBlock[];
  notices: string[];
  /** Their programs, if there are few enough for a title, and they are all that asks. */
  programs: string[];
}

const HAS_SUBCOMMANDS = /^(git|gh|npm|pnpm|yarn|pip|cargo|go|docker|kubectl|helm|terraform)$/;

/** `args` are the masked arguments. */
export function describeCommands(approval: Approval, args: JsonObject, mask: (text: string) => string): CommandContent {
  const call = getGatedCall(approval);
  const places = new Set(approval.gates.flatMap(({ commands }) => commands ?? []));
  const isHidden = args.command === REDACTED || args.args === REDACTED;
  const asking = isHidden ? [] : (call?.reach?.commands?.filter((_, at) => places.has(at)) ?? []);
  const texts = [...new Set(asking.map(({ text }) => text.trim()))].filter(Boolean);
  const isWhole = texts.includes(String(call?.args.command).trim());
  const text = showExactly(texts.map(mask).join("\n"));
  const names = [...new Set(asking.filter(({ words: [name = ""] }) => !isAssignment(name)).map(nameProgram))];
  const why = asking.find(({ unknown }) => unknown)?.unknown;
  return {
    blocks:
      isWhole || !text ? [] : [{ label: "Needs approval for", text, block: text.length > 60 || text.includes("\n") }],
    notices: why ? [`Holdpoint cannot tell all that this command does, because ${why}.`] : [],
    programs: names.length <= 2 && names.every((name) => name !== undefined) ? names.map(mask) : [],
  };
}

function nameProgram({ words: [name, next], kind }: Command): string | undefined {
  if (typeof name !== "string" || kind || !/^[\w./+-]{1,40}$/.test(name)) return undefined;
  return HAS_SUBCOMMANDS.test(name) && typeof next === "string" && /^[a-z][a-z-]{0,20}$/.test(next)
    ? `${name} ${next}`
    : name;
}
