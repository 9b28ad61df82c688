import { findLoginSentence } from "../../../shared/rules/runs/login-sentence.ts";
import type { RunContext } from "../state/context.ts";
import { listCallsThatRan } from "./calls-that-ran.ts";
import { escapeMarkdown } from "./results.ts";

/**
 * The answer, with the command for each login that the task may have lacked, since a model may not pass that on. A task
 * may have lacked one if it names the server, made no call, or had a call refused for want of it.
 */
export function addMissingLogins(answer: string, { recorder, toolbox }: RunContext): string {
  const { run, steps } = recorder;
  const isIdle = listCallsThatRan(steps).length === 0;
  const unlisted = [...(toolbox.listMissingLogins?.() ?? [])].flatMap(([server, sentence]) =>
    isIdle || run.task.toLowerCase().includes(server.toLowerCase()) ? sentence : [],
  );
  const refused = steps.flatMap((step) => (step.type === "result" && !step.fromTool ? step.content : []));
  const logins = new Map(
    [...unlisted, ...refused].flatMap((text) => {
      const found = findLoginSentence(text);
      return found && !answer.includes(found.command) ? [[found.command, found.sentence]] : [];
    }),
  );
  return [answer, ...[...logins.values()].map(escapeMarkdown)].join("\n\n");
}
