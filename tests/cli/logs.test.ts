import { expect, test } from "vitest";
import { readSettings } from "../../src/cli/settings/settings.ts";
import { openLog } from "../../src/cli/wiring/logging.ts";
import { scratchFolder } from "../support/scratch.ts";
import { DELETE_Q1, Q1 } from "../support/terminal.ts";
import { createWorld } from "../support/world.ts";

async function logged(env: Record<string, string>, isTTY: boolean, message: string) {
  const lines: string[] = [];
  const stream = { isTTY, write: (line: string) => void lines.push(line) };
  const log = await openLog(readSettings({ env, cwd: scratchFolder() }).settings, "the generated one", { stream });
  log.warn({ run_id: "run_1" }, message);
  return lines.join("");
}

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

test("a secret inside somebody else's error is taken out", async () => {
  const env = {
    HOLDPOINT_PREVIOUS_SECRETS: "an older secret, the oldest secret",
    HOLDPOINT_DATABASE_URL: "postgres://agent:open%20sesame@localhost/app",
    crm_token: "letmein-please",
  };
  const secrets = ["the generated one", "the oldest secret", "open sesame", "open%20sesame", "letmein-please"];
  expect(JSON.parse(await logged(env, false, secrets.join("; "))).msg).toBe(secrets.map(() => "[secret]").join("; "));
});

test("in a terminal a line is readable, and control characters are spelled out", async () => {
  const line = await logged({}, true, "The server said \u202eno");
  expect(line).toMatch(/^\[\d\d:\d\d:\d\d\] WARN: The server said ⟨U\+202E⟩no \{"run_id":"run_1"\}\n$/);
});
