import { modalOf } from "./bot.ts";
import type { startSdk } from "./sdk.ts";

export const AGENT_NAMES = ["claude", "codex", "gemini"] as const;
export type AgentName = (typeof AGENT_NAMES)[number];

/** What each agent gives its hook for a shell command. */
export function shellEvent(agent: AgentName, command: string, cwd: string) {
  const [hook_event_name, tool_name] =
    agent === "gemini" ? ["BeforeTool", "run_shell_command"] : ["PreToolUse", "Bash"];
  return JSON.stringify({ session_id: "s", cwd, hook_event_name, tool_name, tool_input: { command } });
}

/** Denies the next card that reads like `pattern`, through the form that takes a comment. */
export async function denyWithComment(world: Awaited<ReturnType<typeof startSdk>>, pattern: RegExp, comment: string) {
  const { id } = await world.asked(pattern);
  const user = "U0BEN";
  await world.slack.select({ user, message: await world.card({ id }), option: "Decide with a comment" });
  await modalOf(world, user);
  await world.slack.submit({ user, values: { Decision: "Deny", Comment: comment } });
}
