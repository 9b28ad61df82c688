import { RESOLVE_TOOL } from "../../shared/rules/calls/bundled-tools.ts";
import { SEND_FILE } from "../../shared/rules/calls/file-transfer.ts";
import { readTaskContext } from "../../shared/rules/runs/step.ts";
import type { RunTrace, Toolbox, ToolInfo } from "./common/toolbox.ts";

const SEND_FILE_INFO: ToolInfo = {
  name: SEND_FILE,
  description:
    "Attaches a file of the workspace to your answer in Slack. Use it when the person wants a file, such as an export.",
  inputSchema: {
    type: "object",
    properties: { path: { type: "string", minLength: 1, description: "The file, relative to the workspace." } },
    required: ["path"],
    additionalProperties: false,
  },
  bundled: true,
  readOnly: true,
};

/**
 * The tools of a run that began in Slack. It has `send_file`. If it is a question about a card that waits, it can only
 * read, so that it cannot put the same change to people a second time.
 */
export function withConversation(toolbox: Toolbox, { run, steps }: Pick<RunTrace, "run" | "steps">): Toolbox {
  if (run.origin.via !== "slack") return toolbox;
  const onlyReads = readTaskContext(steps).followUp === "question";
  return {
    ...toolbox,
    async list(wanted) {
      const tools = [...(await toolbox.list(wanted === SEND_FILE ? undefined : wanted)), SEND_FILE_INFO];
      return onlyReads ? tools.filter(({ readOnly }) => readOnly) : tools;
    },
    call: (name, args, options) =>
      toolbox.call(
        name,
        name === RESOLVE_TOOL && args.tool === SEND_FILE ? { ...args, tool: "read_file" } : args,
        options,
      ),
  };
}
