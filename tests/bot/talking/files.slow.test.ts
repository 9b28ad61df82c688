import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { MAX_TRANSFER_BYTES } from "../../../src/shared/rules/calls/file-transfer.ts";
import { lastPrompt, Q1, told, untilCard } from "../../support/bot.ts";
import { createWorld, startWorld, until, type WorldOptions } from "../../support/world.ts";
import { countRuns, runOf, withModel } from "./talking.setup.ts";

const user = "U0ASKER";

async function sending(path: string, options: WorldOptions = {}) {
  const world = await withModel(options);
  world.model.script({ calls: [{ tool: "send_file", args: { path } }] });
  return world;
}

test("an attached spreadsheet can be imported, with no model", async () => {
  const world = await startWorld();
  const { slack } = world;
  const files = [slack.files.add("new people.csv", "\ufeffname,email\r\nZoe,zoe@example.com\r\n")];
  const said = await slack.dm({ user, text: "import this spreadsheet into users", with: { files } });
  await world.card(await world.approval(await runOf(world, said)), /Zoe/);
});

test("a file at the limit waits sealed in Redis for an hour at most, and goes both ways whole", async () => {
  const world = await createWorld({ model: true });
  const { slack, store, model } = world;
  await world.start("bot");
  const bytes = randomBytes(MAX_TRANSFER_BYTES);
  const stub = { id: slack.files.add("a.bin", bytes).id, file_access: "check_file_info" };
  const { ts: threadTs } = await slack.post({ user: "U0DAN", text: "here", with: { files: [stub] } });
  const runId = await runOf(world, await slack.mention({ user, text: "send it back", threadTs }));
  const [key] = await store.redis.keys("*transfer:*");
  expect(await store.redis.ttl(key)).toSatisfy((seconds: number) => seconds > 0 && seconds <= 3600);
  expect((await store.redis.hgetBuffer(key, "sealed"))?.includes(bytes.toString("base64", 0, 30))).toBe(false);
  const path = `uploads/${runId}/a.bin`;
  model.script({ calls: [{ tool: "send_file", args: { path } }] }, { content: "Done." });
  await world.start("worker");
  await world.answer(runId);
  expect(readFileSync(join(world.workspace, path)).equals(bytes)).toBe(true);
  expect(slack.files.shared().map((file) => file.bytes?.equals(bytes))).toEqual([true]);
});

test("a file past the limit is refused, whatever size its event states", async () => {
  const world = await startWorld();
  const file = world.slack.files.add("big.csv", Buffer.alloc(MAX_TRANSFER_BYTES + 1, "a"));
  for (const [who, size] of [
    [user, file.size],
    ["U0DAN", 10],
  ] as const) {
    await world.slack.mention({ user: who, text: "import this", with: { files: [{ ...file, size }] } });
    await told(world, who, /big.csv.*over the limit of 6.*Nothing was done/);
  }
  expect(await countRuns(world)).toBe(0);
});

test("no request goes to another host than Slack's, even by a redirect", async () => {
  const world = await withModel();
  const { slack } = world;
  const requests: unknown[] = [];
  const other = createServer((request, response) => response.end(String(requests.push(request.url))));
  await once(other.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void other.close());
  const elsewhere = `http://127.0.0.1:${(other.address() as AddressInfo).port}/a.csv`;
  const real = slack.files.add("a.csv", "id\n");
  const send = (who: string, file: object) => slack.mention({ user: who, text: "look", with: { files: [file] } });
  await send("U0ANA", { ...real, url_private_download: elsewhere });
  await send("U0BEN", slack.files.add("a.csv", "id\n", { movedTo: elsewhere }));
  for (const who of ["U0ANA", "U0BEN"]) await told(world, who, /not on Slack's own file host/);
  expect(requests).toEqual([]);
  const runId = await runOf(
    world,
    await send(user, slack.files.add("a.csv", "", { movedTo: real.url_private_download })),
  );
  await world.ended(runId);
  expect(world.file(`uploads/${runId}/a.csv`)).toBe("id\n");
});

test.each([
  "{ tool: read_file, deny: true }",
  '{ tool: read_file, paths: ["reports/**"], deny: true }',
  '{ tool: "*", paths: ["reports/**"], deny: true }',
  `{ tool: read_file, when: 'args.path == "${Q1}"', deny: true }`,
  "{ tool: send_file, review_result: true }",
])("send_file sends nothing under %s", async (rule) => {
  const world = await sending(`./${Q1}`, { policy: `rules: [${rule}]` });
  const runId = await world.task("send it");
  await world.status(runId, /forbidden by the policy|Waiting for approval/);
  expect([world.slack.files.shared(), await world.store.redis.keys("*transfer*")]).toEqual([[], []]);
});

test.each(["require_approval", "review_result"])("send_file waits for people under read_file's %s", async (key) => {
  const world = await sending(Q1, { policy: `rules: [{ tool: read_file, ${key}: true }]` });
  const { runId, message } = await untilCard(world, "send it");
  expect(world.slack.files.shared()).toEqual([]);
  await world.slack.click({ user: "U0ANA", message, button: "Approve" });
  await world.answer(runId);
  expect(world.slack.files.shared()).toHaveLength(1);
});

test("a sent file has its secrets and redacted values masked, and one that cannot be checked stays", async () => {
  const world = await sending("people.csv", {
    policy: "rules: [{ tool: query_db, redact_fields: [ssn] }, { tool: read_file, redact_fields: [iban] }]",
  });
  world.model.script({ calls: [{ tool: "send_file", args: { path: "people.bin" } }] });
  writeFileSync(join(world.workspace, "people.csv"), `name,ssn,note\nAna,078-05-1120,ghp_${"a1B2c3".repeat(6)}\n`);
  writeFileSync(join(world.workspace, "people.bin"), Buffer.from([1, 0, 0, 0, 2]));
  await world.answer(await world.task("send them"));
  expect(world.slack.files.shared().map(({ bytes }) => String(bytes))).toEqual([
    "name,ssn,note\nAna,[redacted],[masked: GitHub token]\n",
  ]);
  expect(lastPrompt(world)).toMatch(/masked in the copy.*people.bin is not text/);
});

test("from a shared channel a file goes by DM, once, even if Slack's reply is lost", async () => {
  const world = await sending(Q1);
  world.slack.fail("files.completeUploadExternal", { kind: "drop", after: true });
  await world.answer(await world.task("send it", { channel: "C0CONNECT" }));
  expect(world.slack.files.shared().map(({ channel }) => channel)).toEqual([world.slack.dmChannel(user)]);
});

test("without files:write, the thread names that scope", async () => {
  const world = await sending(Q1);
  const { slack } = world;
  slack.options.scopes = slack.options.scopes.filter((scope) => scope !== "files:write");
  await world.answer(await world.task("send it"));
  await until(() =>
    slack.messages().some((each) => /could not attach q1_sales.csv.*files:write/.test(slack.textOf(each))),
  );
});
