import pluralize from "pluralize";
import { oneLine } from "../../shared/base/text/clip.ts";
import { ASK_HUMAN, SEARCH_TOOLS } from "../../shared/rules/calls/bundled-tools.ts";
import { parseArguments } from "../../shared/rules/calls/parse-arguments.ts";
import type { Message } from "../../shared/rules/runs/message.ts";
import type { ToolInfo } from "../mcp/common/toolbox.ts";
import { MAX_OFFERED_TOOLS } from "./planner.ts";

const MAX_FOUND = 10;
/** A word in a tool's name counts this many times as much as one in its description. */
const NAME_WEIGHT = 3;
/** Of a description, a task or a query. */
const MAX_CHARACTERS = 2000;
const MAX_REMEMBERED_SEARCHES = 10;

export const searchTools: ToolInfo = {
  name: SEARCH_TOOLS,
  description:
    "There are more tools than you can see. Find the others by keywords, before you say that something cannot be done. You can call those that it finds in your next turn.",
  inputSchema: {
    type: "object",
    properties: { query: { type: "string", minLength: 1, description: "Such as: refund payment" } },
    required: ["query"],
  },
  bundled: false,
  readOnly: true,
};

/**
 * As many tools as a model takes: Holdpoint's own, then those last found or called, then those nearest to the task.
 * They follow from the conversation alone, so every worker offers the same ones.
 */
export function chooseTools(tools: ToolInfo[], messages: Message[]): ToolInfo[] {
  if (tools.length <= MAX_OFFERED_TOOLS) return tools;
  const rank = createRanking(tools);
  const byName = new Map(tools.map((tool) => [tool.name, tool]));
  const calls = messages.flatMap((message) => (message.role === "assistant" ? message.calls : [])).reverse();
  const searches = calls.filter(({ tool }) => tool === searchTools.name).slice(0, MAX_REMEMBERED_SEARCHES);
  const wanted = new Set([
    ...tools.filter(({ name, bundled }) => bundled || name === ASK_HUMAN),
    ...calls.flatMap((call) =>
      searches.includes(call)
        ? rank(readQuery(call.arguments) ?? "").slice(0, MAX_FOUND)
        : (byName.get(call.tool) ?? []),
    ),
    ...rank(messages.findLast(({ role }) => role === "user")?.content ?? ""),
    ...tools,
  ]);
  const chosen = new Set([...wanted].slice(0, MAX_OFFERED_TOOLS - 1));
  // In their usual order, so that the provider can cache the request's start.
  return [...tools.filter((tool) => chosen.has(tool)), searchTools];
}

export function readQuery(text: string): string | undefined {
  const parsed = parseArguments(text);
  return "args" in parsed && typeof parsed.args.query === "string" ? parsed.args.query : undefined;
}

/** The result of `search_tools`. */
export function describeFoundTools(tools: ToolInfo[], query: string): string {
  const found = createRanking(tools)(query);
  if (found.length === 0) return `None of the ${tools.length} tools matches. Try other words.`;
  const lines = found.slice(0, MAX_FOUND).map(({ name, description }) => `${name}: ${oneLine(description, 200)}`);
  const more = found.length > MAX_FOUND ? [`${found.length - MAX_FOUND} more match less well.`] : [];
  return ["You can now call these tools.", ...lines, ...more].join("\n");
}

/** Gives the tools that share a word with a query, best first. A word counts for more the fewer tools have it. */
function createRanking(tools: ToolInfo[]): (query: string) => ToolInfo[] {
  const stems = new Map<string, string>();
  const wordsOf = (text: string): Set<string> => {
    const start = text.slice(0, MAX_CHARACTERS);
    // Both ways, for `createIssue` and for `GitHub`.
    const spaced = `${start} ${start.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")}`.toLowerCase();
    return new Set(
      spaced.match(/[\p{L}\d]+/gu)?.map((word) => {
        if (!stems.has(word)) stems.set(word, pluralize.singular(word));
        return stems.get(word) ?? word;
      }),
    );
  };
  const entries = tools.map((tool) => ({ tool, name: wordsOf(tool.name), text: wordsOf(tool.description) }));
  return (query) => {
    const scores = new Map<ToolInfo, number>();
    for (const word of wordsOf(query)) {
      const having = entries.filter(({ name, text }) => name.has(word) || text.has(word));
      const rarity = Math.log(1 + tools.length / having.length);
      for (const { tool, name } of having) {
        // Of two names with the word, the shorter is the nearer.
        const weight = name.has(word) ? NAME_WEIGHT + 1 / name.size : 1;
        scores.set(tool, (scores.get(tool) ?? 0) + rarity * weight);
      }
    }
    return [...scores].sort(([, a], [, b]) => b - a).map(([tool]) => tool);
  };
}
