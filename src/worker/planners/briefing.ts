import { oneLine } from "../../shared/base/text/clip.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import type { Run } from "../../shared/rules/runs/run.ts";

const WEEKDAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

interface BriefingParts {
  run: Pick<Run, "requester" | "createdAt">;
  timeZone: string | undefined;
  /** The text of the file that `HOLDPOINT_INSTRUCTIONS` names. */
  instructions: string | undefined;
  /** A sentence for each MCP server that needs a login. */
  missingLogins?: string[];
  now: number;
}

/** What the planner is told of the team, the person and the day. It stays the same all day, so that it can be cached. */
export function writeBriefing({ run, timeZone, instructions, missingLogins = [], now }: BriefingParts): string {
  const { name, email, isBot } = run.requester;
  const calendar = timeZone ? findCalendar(timeZone) : undefined;
  const read = (at: number): string => calendar?.format(at) ?? formatTime(at);
  const [today, given] = [read(now).slice(0, 10), read(run.createdAt)];
  const who = `${JSON.stringify(oneLine(name, 80))}${email ? ` (${email})` : ""}`;
  return [
    ...(instructions?.trim() ? ["The team's own instructions", instructions.trim(), ""] : []),
    "This task",
    `- It is from ${who}${isBot ? ", a workflow or a bot, which cannot answer questions" : ""}.`,
    calendar
      ? `- Their time zone is ${timeZone}. Dates and times here are in it.`
      : "- Their time zone is not known. Use UTC.",
    `- Today is ${WEEKDAYS[new Date(today).getUTCDay()]}, ${today}.`,
    `- The task was given on ${given.slice(0, 10)} at ${given.slice(11, 16)}.`,
    ...missingLogins.map((sentence) => `- ${sentence} If the task needs its tools, say so, with that command.`),
  ].join("\n");
}

/** It writes a time as `2026-03-01 14:05`. Undefined if there is no such time zone. */
function findCalendar(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat("sv", { dateStyle: "short", timeStyle: "short", timeZone });
  } catch {
    return undefined;
  }
}
