import { expect, test } from "vitest";
import { DELETE_Q1, Q1 } from "../support/terminal.ts";
import { createWorld } from "../support/world.ts";

test("a service logs JSON lines with run and approval ids, and no secret or content", async () => {
  const world = await createWorld({ model: true });
  world.model.script({ calls: [{ tool: "delete_file", args: { path: Q1 } }] }, { content: "It is gone." });
  const service = await world.spawn("start");
  const runId = await world.task(DELETE_Q1);
  const approval = await world.approval(runId);
  await world.slack.click({ user: "U0ANA", message: await world.card(approval), button: "Approve" });
  await world.answer(runId);
  const { code, stdout, stderr } = await service.kill("SIGTERM");

  const lines = stdout.trimEnd().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ level: "info", run_id: runId, approval_id: approval.id }),
      expect.objectContaining({ run_id: runId, status: "completed" }),
    ]),
  );
  const { HOLDPOINT_SECRET, SLACK_BOT_TOKEN, SLACK_APP_TOKEN, OPENAI_API_KEY } = world.env;
  for (const text of [HOLDPOINT_SECRET, SLACK_BOT_TOKEN, SLACK_APP_TOKEN, OPENAI_API_KEY, DELETE_Q1, Q1, "January"]) {
    expect(stdout).not.toContain(text);
  }
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
});
