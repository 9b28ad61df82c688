import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { toolResults } from "../support/openai-stand-in.ts";
import { createWorld } from "../support/world.ts";

test("with the working directory as the workspace, Holdpoint's own files are out of the tools' reach", async () => {
  const { folder: cwd, env, model } = await createWorld({ slack: "off", model: true, mcpServers: {} });
  writeFileSync(join(cwd, ".env"), "# marker\nHOLDPOINT_MAX_RETRIES=100\nHOLDPOINT_MAX_STEPS=100\n");
  writeFileSync(join(cwd, "policy.yaml"), "# marker\nrules: []\n");
  writeFileSync(join(cwd, "free.txt"), "marker");
  const own = [".env", "policy.yaml", "mcp.json", "app.db", ".holdpoint/secret"];
  const contents = () => own.slice(0, -1).map((path) => readFileSync(join(cwd, path)));
  const before = contents();
  const attempts = own.flatMap((path) => [
    { tool: "read_file", args: { path } },
    { tool: "write_file", args: { path, content: "{}" } },
    { tool: "delete_file", args: { path } },
  ]);
  const looks = [{ tool: "search_files", args: { query: "marker" } }, { tool: "list_files" }];
  model.script(...[...looks, ...attempts].map((call) => ({ calls: [call] })), { content: "Done." });

  const { code, stderr } = await holdpoint(["run", "look around"], {
    cwd,
    env: {
      ...env,
      HOLDPOINT_SECRET: undefined,
      REDIS_URL: undefined,
      HOLDPOINT_WORKSPACE: ".",
      HITL_AUTO_APPROVE: "1",
    },
  });
  expect(code, stderr).toBe(0);
  const [found, listed, ...refused] = toolResults(model.requests[looks.length + attempts.length]);
  for (const { content } of [found, listed]) {
    expect(content).toContain("free.txt");
    expect(own.filter((path) => content.includes(path))).toEqual([]);
  }
  expect(refused).toMatchObject(
    attempts.map(() => ({ outcome: "tool_error", content: expect.stringMatching(/off limits/) })),
  );
  expect(contents()).toEqual(before);
  expect(JSON.stringify(model.requests)).not.toContain(readFileSync(join(cwd, ".holdpoint/secret"), "utf8").trim());
});
