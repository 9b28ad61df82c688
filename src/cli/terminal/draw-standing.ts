import { formatTime } from "../../shared/base/text/time.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import type { StandingView } from "../../shared/views/standing.ts";

export function drawStandingList(all: StandingView[]): string {
  const entries = all.map(({ id, title, limits, requester, grantedBy, expiresAt }) =>
    [
      `${id}  ${title}`,
      `  For ${requester.name}, from ${grantedBy.map(({ name }) => name).join(", ")}`,
      `  ${limits} · ends ${formatTime(expiresAt)}`,
    ]
      .map((line) => escapeInvisible(line).replaceAll("\n", " "))
      .join("\n"),
  );
  return entries.join("\n\n") || "No standing approval is in force.";
}
