import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { DELETE_Q1, inTerminal, Q1 } from "../support/terminal.ts";
import { createWorld } from "../support/world.ts";

describe.skipIf(lacks("script"))("`start` in a terminal [needs script]", () => {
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
