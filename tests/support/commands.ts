import { findActionReach } from "../../src/shared/operations/reach/find-reach.ts";
import { judgeCall } from "../../src/shared/rules/policy/judge-call.ts";

export const FOLDER = "/home/ana/shop";

/** The ruling on a coding agent's call, as the API would make it. */
export async function judgeAction(policy, tool, args, folder = FOLDER) {
  return judgeCall(policy, { tool, args, free: false, reach: await findActionReach(tool, args, folder) });
}

/** The scripts whose ruling is not `effect`, each with the one that it got. */
export async function otherThan(effect, policy, scripts) {
  const others = [];
  for (const command of scripts) {
    const ruling = await judgeAction(policy, "claude__shell", { command });
    if (ruling.effect !== effect) others.push(`${command} → ${ruling.effect}: ${ruling.reason} ${ruling.reachNote}`);
  }
  return others;
}

/** One script on each line, as it is written. ⏎ stands for a line break, and ´ for a backtick. */
export const scripts = ({ raw }) =>
  raw[0]
    .trim()
    .split("\n")
    .map((line) => line.trim().replaceAll("⏎", "\n").replaceAll("´", "`").replaceAll("$⦃", "${"));
