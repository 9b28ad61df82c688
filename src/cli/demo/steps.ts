import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { EndStatus } from "../../shared/rules/runs/run.ts";

export const DEMO_POLICY = `rules:
  - { tool: read_file, auto_approve: true }
  - { tool: write_file, when: 'args.path.startsWith("config/")', require_approval: true, timeout: 3s }
  - { tool: write_file, require_approval: true, risk_level: low }
  - { tool: change_db, require_approval: true, risk_level: medium, redact_fields: [email, phone] }
  - { tool: delete_file, require_approval: true, risk_level: high }
`;

export interface DemoApproval {
  /** What the demo asks the person to choose. With nobody at the terminal, the demo chooses this itself. */
  choice: "approve" | "deny" | "wait";
  hint: string;
  /** Runs once the approval is open, and returns a description of what it did. */
  meanwhile?(workspace: string): string;
}

export interface DemoStep {
  title: string;
  story: string;
  task: string;
  cards: DemoApproval[];
  /** How the run ends if the cards are answered as suggested. */
  ends: EndStatus;
  /** The file to look at afterwards. */
  file?: string;
}

export const DEMO_STEPS: DemoStep[] = [
  {
    title: "A read that a rule approves",
    story: "The policy, and never the model, decides what needs a person. It lets the agent read files unasked.",
    task: "show me the q1 sales report",
    cards: [],
    ends: "completed",
  },
  {
    title: "A write that needs approval",
    story: "The run stops before the call, and shows what would change. While it waits, it holds no worker.",
    task: 'write "Hire a van" to notes/todo.txt',
    cards: [{ choice: "approve", hint: "Approve this one." }],
    ends: "completed",
    file: "notes/todo.txt",
  },
  {
    title: "The true effect of a change, with personal data hidden",
    story:
      "The statement names one user. Holdpoint rehearses it, and finds the orders that go with him. The policy redacts email and phone, so cards and the audit trail show neither.",
    task: "DELETE FROM users WHERE email = 'bob@example.com'",
    cards: [{ choice: "approve", hint: "Approve this one too." }],
    ends: "completed",
  },
  {
    title: "A delete that is denied",
    story: "One denial ends the run, and the call is never sent.",
    task: "delete the q1 sales file",
    cards: [{ choice: "deny", hint: "Deny this one. A reason may follow a colon, as in “n: we still need it”." }],
    ends: "denied",
    file: "reports/q1_sales.csv",
  },
  {
    title: "A target that changes while it waits",
    story: "An approval is for what the approver saw. If that has changed, nothing runs, and they are asked again.",
    task: "delete tmp/export.log",
    cards: [
      {
        choice: "approve",
        hint: "Approve it, as someone would who does not know that.",
        meanwhile(workspace) {
          appendFileSync(join(workspace, "tmp/export.log"), "ERROR: 3 rows were lost\n");
          return "While this card waits, another program adds a line to the file.";
        },
      },
      { choice: "deny", hint: "The file was not deleted. Now that you can see the new line, deny it." },
    ],
    ends: "denied",
    file: "tmp/export.log",
  },
  {
    title: "A request that times out",
    story: "Silence is never consent. The rule for files under config/ gives approvers three seconds.",
    task: 'write "{}" to config/settings.json',
    cards: [{ choice: "wait", hint: "Nobody answers this one." }],
    ends: "expired",
    file: "config/settings.json",
  },
];

export function readWorkspaceFile(workspace: string, file: string): string | undefined {
  return existsSync(join(workspace, file)) ? readFileSync(join(workspace, file), "utf8") : undefined;
}
