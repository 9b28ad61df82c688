import { expect, onTestFinished, test } from "vitest";
import { Holdpoint } from "../../src/sdk/index.ts";
import { signedIn } from "../cli/review-setup.ts";
import { call, DONE, turn } from "../support/agent.ts";
import { startModernHttpServer } from "../support/mcp-servers/modern.mjs";
import { until } from "../support/world.ts";
import { startSite } from "../web/setup.ts";
import { DETAILS, SURE } from "../worker/server-questions.setup.ts";

test("a server's form is answered in Slack, on its page and at the terminal, and says what is wrong", async () => {
  const server = await startModernHttpServer();
  onTestFinished(() => server.stop());
  const site = await startSite({ model: true, mcpServers: { crm: { url: server.url, trusted: true } } });
  const { slack } = site;
  site.model.script(turn(call("crm__act", { rounds: [{ a: DETAILS }, { a: DETAILS }, { a: DETAILS }] })), DONE);
  const { runId, approval: first } = await site.waiting("refund it");

  const message = await site.card(first, /words of the MCP server "crm"/);
  await slack.click({ user: "U0ASKER", message, button: "Answer" });
  await expect.poll(() => slack.modal("U0ASKER")?.submit).toBeDefined();
  const values = { Email: "a@example.com", Amount: "lots", Speed: "fast", Password: "open-sesame" };
  expect((await slack.submit({ user: "U0ASKER", values })).errors).toEqual({
    Amount: "Enter a whole number, 1 to 100.",
  });
  await slack.submit({ user: "U0ASKER", values: { Amount: "5" } });
  expect(slack.textOf(await site.card(first, /Answered/))).toMatch(/amount: 5.*password: \[redacted\]/s);

  const second = await site.approval(runId, first);
  const asker = await site.client("U0ASKER");
  const post = (amount) =>
    asker.post(`/approvals/${second.id}`, {
      ...{ do: "answer", revision: "1" },
      ...{ "field-0": "b@example.com", "field-1": amount, "field-3": "open-sesame" },
    });
  const refused = await post("0");
  expect(refused.text).toMatch(/Amount: Enter a whole number, 1 to 100.*value="b@example.com"/s);
  expect(refused.text).not.toContain("sesame");
  await post("6");

  await site.approval(runId, second);
  const typed = ["", "nobody", "7", "", "", "", "c@example.com", "7", "9", "2", "", ""];
  const { stdout } = await (await signedIn(site, "U0ASKER")).cli(["review"], typed.join("\n"));
  expect(stdout).toContain("Email: Enter an email address.");
  await site.ended(runId);
  expect(server.events("call").flatMap(({ responses }) => responses?.a.content ?? [])).toEqual([
    { email: "a@example.com", amount: 5, speed: "fast", password: "open-sesame" },
    { email: "b@example.com", amount: 6, speed: "slow", password: "open-sesame" },
    { email: "c@example.com", amount: 7, speed: "fast" },
  ]);
});

test("a call that an API key asked for has its question put to the key's owner, and the caller gets its link", async () => {
  const server = await startModernHttpServer();
  onTestFinished(() => server.stop());
  const site = await startSite({ mcpServers: { crm: { url: server.url, trusted: true } } });
  const links = [];
  const apiKey = await site.newKey("bot", ["calls"]);
  const holdpoint = new Holdpoint({ url: site.url, apiKey, onPending: ({ url }) => void links.push(url) });
  const result = holdpoint.call("crm__act", { rounds: [{ sure: SURE }] });
  const { pathname } = new URL(await until(() => links[0]));
  await (await site.client("asker@example.com")).post(pathname, { do: "answer", revision: "1", option: "0" });
  expect(await result).toContain('"sure":true');
});
