import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { launch, MAIN, ROOT } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { connectMcp, startSdk, textOf } from "../support/sdk.ts";
import { until } from "../support/world.ts";
import { EXAMPLES, SCRIPTS } from "./example-clients.setup.ts";

/** A PATH as it is once the package is installed. */
function pathWithCommands() {
  const bin = scratchFolder();
  writeFileSync(join(bin, "holdpoint"), `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`, { mode: 0o755 });
  return [bin, join(ROOT, "node_modules/.bin"), process.env.PATH].join(delimiter);
}

test.each(SCRIPTS)("%s acts once it is approved", async (name, cards, stdout) => {
  const world = await startSdk();
  const env = { ...world.clientEnv, HOLDPOINT_API_KEY: await world.newKey("examples", ["approvals", "calls"]) };
  const { ended } = launch(process.execPath, [join(EXAMPLES, name)], { cwd: scratchFolder(), env });
  for (const card of cards) await world.approve(card);
  expect(await ended).toMatchObject({ code: 0, stdout });
  expect(world.cardCount()).toBe(cards.length);
});

test("mcp-client.json starts both servers, and one key serves them", async () => {
  const world = await startSdk();
  const cwd = scratchFolder();
  const { approvals, files } = JSON.parse(readFileSync(join(EXAMPLES, "mcp-client.json"), "utf8")).mcpServers;
  expect([approvals.command, files.command]).toEqual(["holdpoint", "holdpoint"]);
  const connect = ({ args, env }) =>
    connectMcp(args, { cwd, env: { ...env, HOLDPOINT_URL: world.url, PATH: pathWithCommands() } });

  const { call } = await connect(approvals);
  await world.slack.click({
    user: "U0ANA",
    message: await until(() => world.slack.dms("U0ANA")[0]),
    button: "Approve",
  });
  const asking = call("request_approval", { action: "deploy" });
  await world.approve(/deploy/);
  expect((await asking).structuredContent.status).toBe("approved");

  const writing = (await connect(files)).call("write_file", { path: "note.txt", content: "Signed off." });
  await world.approve(/files__write_file/);
  expect(textOf(await writing)).toContain("Successfully wrote");
  expect(readFileSync(join(cwd, "note.txt"), "utf8")).toBe("Signed off.");
});

describe.skipIf(lacks("curl") || lacks("jq"))("[needs curl and jq] the shell scripts", () => {
  const run = (name: string, cwd: string, env) => launch(join(EXAMPLES, name), [], { cwd, env });

  test("api.sh acts on an approval and not on a denial, and proof.sh proves the verdict", async () => {
    const world = await startSdk();
    for (const [decide, outcome] of [
      [world.deny, { code: 1, stdout: "Not deploying: denied.\n" }],
      [world.approve, { code: 0, stdout: "Deploying.\n" }],
    ]) {
      const { ended } = run("api.sh", world.folder, world.clientEnv);
      await decide(/billing/);
      expect(await ended).toMatchObject(outcome);
    }
    const proof = await run("proof.sh", world.folder, { ...world.env, LOG_LEVEL: "warn", PATH: pathWithCommands() })
      .ended;
    expect(proof).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/entries[\s\S]*deploy[\s\S]*approve by Ana/),
    });
  });

  test("api-bootstrap.sh prints a key that works", async () => {
    const world = await startSdk();
    const script = run("api-bootstrap.sh", world.folder, {
      HOLDPOINT_URL: world.url,
      HOLDPOINT_EMAIL: "ana@example.com",
    });
    const [, code] = await script.printed(/the code (\S+)\./);
    const message = await until(() => world.slack.dms("U0ANA")[0]);
    expect(world.slack.textOf(message)).toContain(code);
    await world.slack.click({ user: "U0ANA", message, button: "Approve" });
    const key = (await script.ended).stdout.trim();
    expect((await world.send("POST /approvals", { key, body: { action: "deploy" } })).status).toBe(201);
  });
});
