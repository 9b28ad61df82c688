import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { inTerminal } from "../support/terminal.ts";

describe.skipIf(lacks("script"))("in a terminal [needs script]", () => {
  test("the person decides, against the advice too, and the tour reports what came of it", async () => {
    const terminal = inTerminal(["demo"], { cwd: scratchFolder() });
    const stops = [
      [[], "January"],
      [["n: keep my list"], "denied it: “keep my list”. This"],
      [["s"], "cancelled"],
      [["y"], "q1_sales.csv is gone"],
      [["y", "y"], "export.log is gone"],
      [[], "settings.json is untouched"],
      [[], "Action     delete_file"],
    ];
    for (const [decisions, outcome] of stops) {
      await terminal.answer("q ends the tour: ", "");
      for (const decision of decisions) await terminal.answer("Your decision: ", decision);
      await terminal.shows(outcome);
    }
    expect((await terminal.ended).code).toBe(0);
  });

  test("Ctrl-C at a card ends it, and its folder is removed", async () => {
    const TMPDIR = scratchFolder();
    const terminal = inTerminal(["demo"], { cwd: scratchFolder(), env: { TMPDIR } });
    for (let stop = 0; stop < 2; stop++) await terminal.answer("q ends the tour: ", "");
    await terminal.shows("Your decision: ");
    expect(readdirSync(TMPDIR)).not.toEqual([]);
    terminal.press("\x03");
    expect((await terminal.ended).code).toBe(130);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });
});
