/** What a person can type to the agent, in Slack or at the prompt. */
export type Command =
  | { type: "help" }
  | { type: "login" }
  | { type: "pending" }
  | { type: "pause" | "resume" }
  | { type: "status"; runId?: string }
  | { type: "cancel"; runId?: string }
  /** `subject` is the id of a run, or of an approval. */
  | { type: "undo"; subject?: string }
  /** `revoke` is the id of a standing approval to end first. */
  | { type: "standing"; revoke?: string }
  | { type: "task"; task: string };

/** A task that merely begins with a command's word is a task. */
export function parseCommand(text: string): Command {
  const [, word, runId] =
    /^(help|login|pending|status|cancel|pause|resume)(?:\s+`?(run_\w*)`?)?[.?!]?$/.exec(text.toLowerCase()) ?? [];
  if (text === "") return { type: "help" };
  const undo = /^undo(?:\s+`?((?:run|apr)_\w*)`?)?[.?!]?$/.exec(text.toLowerCase());
  if (undo) return { type: "undo", subject: undo[1] };
  const standing = /^standing(?:\s+list|\s+revoke\s+`?(std_\w*)`?)?[.?!]?$/.exec(text.toLowerCase());
  if (standing) return { type: "standing", revoke: standing[1] };
  if (word === "status" || word === "cancel") return { type: word, runId };
  if (runId) return { type: "task", task: text };
  if (word === "help" || word === "login" || word === "pending" || word === "pause" || word === "resume")
    return { type: word };
  return { type: "task", task: text };
}
