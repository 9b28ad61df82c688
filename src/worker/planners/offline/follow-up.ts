import { Lexer } from "marked";
import type { Message } from "../../../shared/rules/runs/message.ts";
import { SHOWN_FILE_PREFIX } from "./files.ts";
import { parseIntent } from "./intent.ts";
import { listCalls } from "./procedure.ts";
import type { TaskTarget } from "./target.ts";

/** What the thread's last run was about. It reads tasks and answers, so it works whether or not the calls were kept. */
export function findEarlierTarget(messages: Message[]): TaskTarget | undefined {
  const start = messages.findLastIndex((message) => message.role === "user");
  const [task, ...run] = messages.slice(Math.max(0, start));
  const answer = run.at(-1);
  if (!task || answer?.role !== "assistant" || answer.calls.length > 0) return undefined;
  const path = findShownPath(answer.content);
  if (path) return { type: "path", path };
  // An approver may have turned that run towards something other than what its task names.
  if (run.some((message) => message.role === "tool" && (message.note || message.outcome === "changes_requested"))) {
    return undefined;
  }

  const intent = parseIntent(task.content, () => findEarlierTarget(messages.slice(0, start)));
  switch (intent?.verb) {
    case "write":
    case "export":
      return { type: "path", path: intent.path };
    case "search":
      return { type: "file", name: intent.query };
    case "show":
    case "count":
    case "update": {
      const { target } = intent;
      if (target.type !== "either") return target;
      return listCalls(run).some((call) => call.tool === "search_files")
        ? undefined
        : { type: "rows", name: target.name, where: [] };
    }
    default:
      return undefined;
  }
}

function findShownPath(answer: string): string | undefined {
  const [lead, name] = Lexer.lexInline(answer.split("\n", 1)[0] ?? "");
  return lead?.raw === `${SHOWN_FILE_PREFIX} ` && name?.type === "codespan" ? name.text : undefined;
}
