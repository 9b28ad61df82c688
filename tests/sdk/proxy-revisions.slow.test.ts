import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSdk, textOf } from "../support/sdk.ts";
import { CLIENTS } from "./mcp-clients.setup.ts";
import { FILESYSTEM } from "./proxy.setup.ts";

const MODERN = join(ROOT, "tests/support/mcp-servers/modern.mjs");
const question = { where: { method: "roots/list" } };

test.each([
  ["1.x", "legacy"],
  ["2.x", "modern"],
])(
  "a client of %s answers a 2.x server's two questions under one card, and is told of a denial",
  async (version, era) => {
    const { clientEnv, approve, deny, cardCount } = await startSdk();
    const cwd = scratchFolder();
    const env = { ...clientEnv, EVENTS: join(cwd, "events") };
    const { call } = await CLIENTS[version](["mcp", "proxy", "--", process.execPath, MODERN], { cwd, env });

    const [acting, refused] = [call("act", { rounds: [question, question] }), call("act", { region: "mars" })];
    await Promise.all([approve(/modern__act[\s\S]*roots/), deny(/mars/)]);
    expect(textOf(await acting)).toBe('done {"where":{"roots":[{"uri":"file:///shop"}]}}');
    expect([(await refused).isError, textOf(await refused)]).toEqual([true, expect.stringContaining("Ben denied")]);

    const events = readFileSync(env.EVENTS, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(events.filter(({ type }) => type === "call")).toMatchObject([0, 1, 2].map((round) => ({ era, round })));
    expect(cardCount()).toBe(2);
  },
);

test("a client of 2.x falls back to the revision of a published 1.x server", async () => {
  const { clientEnv: env, approve } = await startSdk();
  const cwd = scratchFolder();
  const { client, call } = await CLIENTS["2.x"](["mcp", "proxy", "--", process.execPath, FILESYSTEM, cwd], {
    cwd,
    env,
  });
  const writing = call("write_file", { path: join(cwd, "a.txt"), content: "one" });
  await approve(/secure-filesystem-server__write_file/);
  await writing;
  expect([client.getNegotiatedProtocolVersion(), readFileSync(join(cwd, "a.txt"), "utf8")]).toEqual([
    "2025-11-25",
    "one",
  ]);
});

test("a client of 2.x uses the approval tools in revision 2026-07-28", async () => {
  const { clientEnv: env, approve } = await startSdk();
  const { client, call } = await CLIENTS["2.x"](["mcp"], { cwd: scratchFolder(), env });
  const asking = call("request_approval", { action: "deploy" });
  await approve();
  expect([client.getNegotiatedProtocolVersion(), (await asking).structuredContent.status]).toEqual([
    "2026-07-28",
    "approved",
  ]);
});
