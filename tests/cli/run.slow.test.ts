import { describe, expect, test } from "vitest";
import { launchHoldpoint } from "../support/cli.ts";
import { toolResults } from "../support/openai-stand-in.ts";
import { DELETE_Q1, Q1 } from "../support/terminal.ts";
import { createWorld, startWorld } from "../support/world.ts";

test("with no worker service, it works on its own run", async () => {
  const world = await createWorld({ slack: "off" });
  const { code, stdout } = await world.cli(["run", DELETE_Q1], { env: { HITL_AUTO_APPROVE: "1" } });
  expect({ code, stdout }).toEqual({ code: 0, stdout: `Deleted ${Q1} (168 bytes).\n` });
  expect(await world.audit()).toContainEqual(
    expect.objectContaining({ detail: expect.objectContaining({ via: "script" }) }),
  );
});

test("a call that its tool refuses is named in words, and JSON carries no control character", async () => {
  const world = await createWorld({ slack: "off", model: true });
  world.model.script({ calls: [{ tool: "read_file", args: { path: "../secret.txt" } }] }, { content: "No\u009b2J." });
  const { stdout, stderr } = await world.cli(["run", "read it", "--json"]);
  expect(stderr).toContain("✗ Read ../secret.txt (failed)");
  expect(stdout).not.toContain("\u009b");
  expect(JSON.parse(stdout).status).toBe("completed");
});

describe("with a worker service", () => {
  test.each([
    { how: "a piped no", input: "n: wrong file\n", status: "denied", says: "Denied by Local owner" },
    { how: "HITL_AUTO_DENY", env: { HITL_AUTO_DENY: "true" }, status: "denied", says: "Denied by HITL_AUTO_DENY" },
    { how: "the end of input", status: "cancelled", says: "No decision was given" },
    {
      how: "HITL_AUTO_APPROVE where the policy names somebody else",
      policy: "approvers: [ana@example.com]",
      env: { HITL_AUTO_APPROVE: "true" },
      status: "cancelled",
      says: "HITL_AUTO_APPROVE does not count here",
    },
  ])("$how keeps the file, and exits with 1", async ({ policy, env, input = "", status, says }) => {
    const world = await startWorld({ slack: "off", policy });
    const { code, stdout, stderr } = await world.cli(["run", DELETE_Q1, "--json"], { env, input });
    expect(stderr).toContain(says);
    expect({ code, status: JSON.parse(stdout).status }).toEqual({ code: 1, status });
    expect(world.file(Q1)).toContain("January");
  });

  test("Ctrl-C at the question cancels the run, and still prints it", async () => {
    const world = await startWorld({ slack: "off" });
    const run = launchHoldpoint(["run", DELETE_Q1, "--json"], { cwd: world.folder, env: world.env });
    await run.printed(/Your decision:/);
    const { code, stdout } = await run.kill("SIGINT");
    const { id, status } = JSON.parse(stdout);
    expect({ code, status }).toEqual({ code: 130, status: "cancelled" });
    expect((await world.ended(id)).status).toBe("cancelled");
    expect(world.file(Q1)).toContain("January");
  });

  test("where the policy names somebody else, a piped yes does not count, and their click in Slack does", async () => {
    const world = await startWorld({ env: { HOLDPOINT_APPROVERS: "U0ANA" } });
    const run = launchHoldpoint(["run", DELETE_Q1], { cwd: world.folder, env: world.env, input: "y\n" });
    await run.printed(/Waiting for a decision from U0ANA/);
    expect(world.file(Q1)).toContain("January");
    await expect.poll(() => world.slack.dms("U0ANA")).toHaveLength(1);
    await world.slack.click({ user: "U0ANA", message: world.slack.dms("U0ANA")[0], button: "Approve" });
    expect(await run.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("Deleted") });
  });

  test("answers, a request for changes and an edit all reach the service's planner and tools", async () => {
    const world = await startWorld({ slack: "off", model: true });
    const write = (content: string) => ({ calls: [{ tool: "write_file", args: { path: "note.txt", content } }] });
    const ask = (args: object) => ({ calls: [{ tool: "ask_human", args }] });
    world.model.script(
      ask({ question: "Which regions?", options: ["North", "South", "West"], multiple: true }),
      ask({ question: "Which title?" }),
      write("draft"),
      write("second draft"),
      { content: "Written.\u001b[2J" },
    );
    const answers = ["4", "1, 3", "Spring sales", "c", "be longer", "e", "", '"one\\ntwo"', "y"];
    // The command itself has no model, so only the service can have planned.
    const env = { OPENAI_BASE_URL: undefined, OPENAI_API_KEY: undefined };
    const { code, stdout, stderr } = await world.cli(["run", "write a note"], { env, input: answers.join("\n") });

    const [regions, title, changes] = toolResults(world.model.requests[4]).map((result) => JSON.stringify(result));
    expect(regions).toMatch(/North.*West/);
    expect(regions).not.toContain("South");
    expect(title).toContain("Spring sales");
    expect(changes).toMatch(/changes_requested.*be longer/);
    expect(world.file("note.txt")).toBe("one\ntwo");
    expect(stderr).not.toContain("Offline");
    expect({ code, stdout }).toEqual({ code: 0, stdout: "Written.⟨U+001B⟩[2J\n" });
  });

  test("HITL_AUTO_APPROVE does not answer a question", async () => {
    const world = await startWorld({ slack: "off", model: true });
    world.model.script({ calls: [{ tool: "ask_human", args: { question: "Which file?", options: ["a", "b"] } }] });
    const { code, stderr } = await world.cli(["run", "tidy up"], { env: { HITL_AUTO_APPROVE: "true" } });
    expect(stderr).toContain("This takes a person.");
    expect(code).toBe(1);
  });
});
