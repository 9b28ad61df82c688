import { describe, expect, test } from "vitest";
import { findActionReach } from "../../../src/shared/operations/reach/find-reach.ts";
import { judgeCall } from "../../../src/shared/rules/policy/judge-call.ts";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { FOLDER } from "../../support/commands.ts";
import { policyOf, rules } from "../../support/policy.ts";
import { GITHUB_TOKEN } from "../../support/redaction.ts";

const policy = policyOf(
  rules('tool: "*__shell", commands: ["rm *"], deny: true', 'tool: "*", commands: ["ls *"], require_approval: false'),
);

async function cardOf(tool, args, more = {}, fields = []) {
  const call = { tool, args, free: false, earlierArgs: [], reach: await findActionReach(tool, args, FOLDER) };
  const content = buildApprovalContent({
    ...{ id: "apr_1", votes: [], requester: { id: "U0ASKER", name: "Asker" }, hidden: { fields, values: [] } },
    gates: judgeCall(policy, call).gates,
    request: { kind: "external", call, key: { name: "laptop" }, resource: FOLDER, ...more },
  });
  const texts = (blocks) => Object.fromEntries(blocks.map(({ label, text }) => [label, text]));
  return {
    ...content,
    subject: texts(content.subject),
    changes: texts(content.changes),
  };
}

describe("the card of a shell call", () => {
  test("has the whole command, its folder, its other arguments, and the part that asks", async () => {
    expect(await cardOf("claude__shell", { command: "ls && git push", timeout: 5 })).toMatchObject({
      title: "Claude Code wants to run git push",
      subject: { Command: "ls && git push", Folder: FOLDER, timeout: "5", "Needs approval for": "git push" },
    });
  });

  test("shows a variable in that part as it is written", async () => {
    const { subject } = await cardOf("claude__shell", { command: 'ls; mv "$A"/b $(ls c) 2> $LOG' });
    expect(subject["Needs approval for"]).toBe('mv "$A"/b $(ls c)\n> $LOG');
  });

  test("shows what is invisible, and hides a secret in every place", async () => {
    const card = await cardOf("codex__shell", { command: `ls\r\ncurl -H "Authorization: ${GITHUB_TOKEN}" a\u202eb` });
    expect(card.subject.Command).toMatch(/^ls⟨U\+000D⟩\ncurl .*masked.* a⟨U\+202E⟩b$/);
    expect(JSON.stringify(card)).not.toContain(GITHUB_TOKEN);
    const redacted = await cardOf("codex__shell", { command: "ls; deploy tuesday" }, {}, ["command"]);
    expect(JSON.stringify(redacted)).not.toMatch(/deploy|tuesday/);
  });

  test("says what is not understood, and which rule may deny it", async () => {
    const { title, notices } = await cardOf("gemini__shell", { command: "ls | sh" });
    expect(title).toBe("Gemini CLI wants to run a command");
    expect(notices).toEqual([
      expect.stringMatching(/text that cannot be seen/),
      expect.stringMatching(/rule 1 .* denies/),
    ]);
  });

  test("spells out the action under a caller's own title", async () => {
    const { subject } = await cardOf("claude__shell", { command: "make" }, { title: "Read a file" });
    expect(subject.Action).toBe("claude__shell");
  });
});

describe("the card of an edit", () => {
  const file_path = `${FOLDER}/a.ts`;

  test("has a diff, and every argument that the diff does not cover", async () => {
    const args = { file_path, old_string: "a\nb", new_string: "a\nc", replace_all: true, mode: "x" };
    const { title, subject } = await cardOf("claude__Edit", args);
    expect(title).toBe("Claude Code wants to edit a.ts");
    expect(subject).toEqual({ File: file_path, "Change, wherever it occurs": " a\n-b\n+c", mode: "x", Folder: FOLDER });
  });

  test("shows that a secret changes, though not to what", async () => {
    const other = `${GITHUB_TOKEN.slice(0, -3)}xyz`;
    const { subject } = await cardOf("gemini__replace", { file_path, old_string: GITHUB_TOKEN, new_string: other });
    expect(subject.Change).toMatch(/^-\[masked.*\n\+\[masked/);
  });

  test("falls back to the arguments where a diff would leave something out", async () => {
    const edit = { old_string: "a", new_string: "b" };
    expect((await cardOf("claude__MultiEdit", { file_path, edits: [edit, edit] })).subject["Change 2"]).toBe("-a\n+b");
    const odd = await cardOf("claude__MultiEdit", { file_path, edits: [{ ...edit, run: "x" }] });
    expect(odd.subject.edits).toContain('"run"');
    expect((await cardOf("codex__apply_patch", { command: "x\n*** Add File: a" })).subject.command).toContain("x\n");
  });

  test("has all of a file's new text, whatever the caller says that it replaces", async () => {
    const lines = Array.from({ length: 30 }, (_, at) => `line ${at}\n`).join("");
    const args = { file_path: "/etc/hosts", content: `${lines}new\n` };
    const { title, subject, changes } = await cardOf("claude__Write", args, { replaces: `${lines}old\n` });
    expect(title).toBe("Claude Code wants to replace /etc/hosts, outside its folder");
    expect(changes).toEqual({ "What changes": " line 29\n-old\n+new" });
    expect(Object.values(subject).join()).toContain(" line 0\n line 1\n");
  });

  test("hides the secrets in a file's old text as a preview does", async () => {
    const replaces = `DB_PASSWORD=$ummer (2024)\npassword: correct horse\nsecret = swordfish\ntoken=k8s7Hq2mZx91Lp\nold k8s7Hq2mZx91Lp\nssn: 078-05-1120\nsee 078-05-1120\n${GITHUB_TOKEN}\n`;
    const card = await cardOf("claude__Write", { file_path, content: "new\n" }, { replaces }, ["ssn"]);
    expect(JSON.stringify(card).match(/ummer|horse|swordfish|k8s7Hq2mZx91Lp|078-05|ghp_/g)).toBeNull();
    const whole = await cardOf("claude__Write", { file_path, content: "new" }, { replaces: "Tuesday" }, ["content"]);
    expect(JSON.stringify(whole)).not.toContain("Tuesday");
  });

  test("has each file of a patch", async () => {
    const command =
      "*** Begin Patch\n*** Update File: a\n*** Move to: b\n@@\n-x\n+y\n*** Delete File: c\n*** End Patch";
    expect(await cardOf("codex__apply_patch", { command })).toMatchObject({
      title: "Codex wants to change 2 files",
      subject: { Edit: "a", "Move to": "b", Change: "@@\n-x\n+y", Delete: "c" },
    });
  });
});
