import { oneLine } from "../../shared/base/text/clip.ts";
import type { Run } from "../../shared/rules/runs/run.ts";

interface BriefingParts {
  run: Pick<Run, "requester" | "createdAt">;
  timeZone: string | undefined;
  /** The text of the file that `HOLDPOINT_INSTRUCTIONS` names. */
  instructions: string | undefined;
  now: number;
}

/** What the planner is told of the team, the person and the day. It stays the same all day, so that it can be cached. */
export function writeBriefing({ run, timeZone, instructions, now }: BriefingParts): string {
  const { name, email, isBot } = run.requester;
  const zone = timeZone && isTimeZone(timeZone) ? timeZone : undefined;
  const format = (locale: string, options: Intl.DateTimeFormatOptions, at: number): string =>
    new Intl.DateTimeFormat(locale, { ...options, timeZone: zone ?? "UTC" }).format(at);
  const day = (at: number): string => format("sv", { dateStyle: "short" }, at);
  const who = `${JSON.stringify(oneLine(name, 80))}${email ? ` (${email})` : ""}`;
  return [
    ...(instructions?.trim() ? ["The team's own instructions", instructions.trim(), ""] : []),
    "This task",
    `- It is from ${who}${isBot ? ", a workflow or a bot, which cannot answer questions" : ""}.`,
    zone ? `- Their time zone is ${zone}. Dates and times here are in it.` : "- Their time zone is not known. Use UTC.",
    `- Today is ${format("en", { weekday: "long" }, now)}, ${day(now)}.`,
    `- The task was given on ${day(run.createdAt)} at ${format("sv", { timeStyle: "short" }, run.createdAt)}.`,
  ].join("\n");
}

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}
