import { expect, test } from "vitest";
import { eventsOf, modalOf } from "../support/bot.ts";
import { IBAN } from "../support/redaction.ts";
import { startWorld, until } from "../support/world.ts";

test("a thread shows neither a redacted value nor a secret, an approver reveals both copies, and a refused follow-up is audited without it", async () => {
  const policy = "requesters: [U0ASKER]\nrules: [{ tool: write_file, redact_fields: [iban] }]";
  const world = await startWorld({ model: true, policy });
  const { slack, model } = world;
  const content = `PAY_TO=${IBAN}\nDB_PASSWORD=hunter2\nMAX_TOKENS=4096\n`;
  model.script({ calls: [{ tool: "write_file", args: { path: "app.env", content } }] });
  await slack.mention({ user: "U0ASKER", text: `Write the settings for iban: ${IBAN}` });
  const runId = await until(async () => (await eventsOf(world, "task.submitted"))[0]?.runId);
  const message = await world.card(await world.approval(runId));
  expect(slack.textOf(message)).toMatch(
    /PAY_TO=\[masked: redacted value\]\nDB_PASSWORD=\[masked: secret\]\nMAX_TOKENS=4096.*🔒/s,
  );
  expect(JSON.stringify(slack.calls)).not.toMatch(/DE89|hunter2/);

  await slack.select({ user: "U0ANA", message, option: "Reveal masked values" });
  expect(slack.textOf(await modalOf(world, "U0ANA"))).toContain(content.trim());

  await slack.mention({ user: "U0DAN", text: `Who owns ${IBAN}?`, threadTs: (await world.status(runId)).thread_ts });
  const refused = await until(async () => (await eventsOf(world, "task.refused"))[0]);
  expect(refused.detail.task).toBe("Who owns [redacted]?");
});
