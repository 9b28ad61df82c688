import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { DELETE_Q1, inTerminal, onlyNode, Q1, sampleFile } from "../support/terminal.ts";
import { createWorld } from "../support/world.ts";

describe.skipIf(lacks("script"))("`start` in a terminal [needs script]", () => {
  test("with only Node, it takes a task, leaves an approval for later, and takes the decision", async () => {
    const cwd = scratchFolder();
    const terminal = inTerminal(["start"], { cwd, env: onlyNode() });
    await terminal.shows("WARN: Everything is kept in memory");
    await terminal.shows("offline, by keywords");
    // The yes is typed before there is a card, and so is no answer to it.
    await terminal.answer("task> ", `${DELETE_Q1}\ry`);
    await terminal.shows(`│ Delete the file ${Q1}`);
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

  test("no row of a card leaves its bar, and Ctrl-C stops the program with the approval still open", async () => {
    const world = await createWorld({ slack: "off", model: true });
    const content = `${"word ".repeat(30)}\t${"漢".repeat(60)}${"x".repeat(200)}\u001b[2J\rApproved by Local owner.`;
    world.model.script({ calls: [{ tool: "write_file", args: { path: "note.txt", content } }] });
    const terminal = inTerminal(["start"], { cwd: world.folder, env: { ...world.env, LOG_LEVEL: undefined } }, 50);
    await terminal.answer("task> ", "write a note");
    await terminal.shows("Your decision: ");

    const rows = /╭─.*\n([\s\S]*)\n╰─/.exec(terminal.screen())?.[1].split("\n") ?? [];
    expect(rows.filter((row) => !/^[│┆]/.test(row) || row.replaceAll("漢", "xx").length > 50)).toEqual([]);
    expect(rows.map((row) => row.slice(2)).join("")).toContain(`${"漢".repeat(60)}${"x".repeat(200)}⟨U+001B⟩[2J`);
    terminal.press("\x03");
    expect((await terminal.ended).code).toBe(0);

    const again = inTerminal(["start"], { cwd: world.folder, env: world.env });
    await again.shows("An approval waits for you");
    await again.shows("task> ");
    again.press("\x04");
    expect((await again.ended).code).toBe(0);
  });

  test("a click in Slack withdraws the question at the prompt", async () => {
    const world = await createWorld({ env: { HOLDPOINT_APPROVERS: "local,U0ANA", LOG_LEVEL: undefined } });
    const terminal = inTerminal(["start"], { cwd: world.folder, env: world.env });
    await terminal.answer("task> ", DELETE_Q1);
    await terminal.shows("Your decision: ");
    await expect.poll(() => world.slack.dms("U0ANA")).toHaveLength(1);
    await world.slack.click({ user: "U0ANA", message: world.slack.dms("U0ANA")[0], button: "Deny" });
    await terminal.shows("Denied by Ana");
    await terminal.shows("task> ");
    expect(world.file(Q1)).toContain("January");
  });
});
