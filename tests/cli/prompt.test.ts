import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { DELETE_Q1, inTerminal, onlyNode, Q1, sampleFile } from "../support/terminal.ts";

describe.skipIf(lacks("script"))("`start` in a terminal [needs script]", () => {
  test("with only Node, it takes a task, leaves an approval for later, and takes the decision", async () => {
    const cwd = scratchFolder();
    const terminal = inTerminal(["start"], { cwd, env: onlyNode() });
    await terminal.shows("WARN: Runs, approvals and the audit trail are kept in memory");
    await terminal.shows("offline, by keywords");
    // The yes is typed before there is a card, and so is no answer to it.
    await terminal.answer("task> ", `${DELETE_Q1}\ry`);
    await terminal.shows(`│ Deletes the file ${Q1}`);
    await terminal.answer("Your decision: ", "s");
    await terminal.shows("Left for later");
    await terminal.answer("task> ", "status");
    await terminal.shows(`Waiting for approval  ${DELETE_Q1}`);
    expect(sampleFile(cwd, Q1)).toContain("January");

    await terminal.answer("task> ", "pending");
    await terminal.answer("Your decision: ", "y");
    await terminal.shows(`Deleted ${Q1}`);
    expect(sampleFile(cwd, Q1)).toBeUndefined();
    await terminal.answer("task> ", "exit");
    expect((await terminal.ended).code).toBe(0);
  });
});
