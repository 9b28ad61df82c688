import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { holdpoint, launchHoldpoint, readyUrl } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { DELETE_Q1, inTerminal, onlyNode } from "../support/terminal.ts";
import { until } from "../support/world.ts";
import { answers } from "./local-redis.setup.ts";

describe("the Redis in memory", () => {
  test("is shared with the other commands of its folder", async () => {
    const options = { cwd: scratchFolder(), env: onlyNode() };
    const service = launchHoldpoint(["start"], options);
    expect(await (await fetch(`${await readyUrl(service)}/readyz`)).json()).toMatchObject({ status: "ready" });
    const { stdout, stderr } = await holdpoint(["run", "list files", "--json"], options);
    expect(stderr).not.toContain("in memory");
    await service.printed(new RegExp(`${JSON.parse(stdout).id}.*The run has ended`));
    expect(await service.kill("SIGTERM")).toMatchObject({ code: 0, stdout: expect.stringContaining("kept in memory") });
  });
});

describe.skipIf(lacks("redis-server"))("the private Redis [needs redis-server]", () => {
  test("outlives a killed service, and is stopped by the next command", async () => {
    const options = { cwd: scratchFolder(), env: { PORT: "0" } };
    const socket = join(options.cwd, ".holdpoint/redis/socket");
    const bot = launchHoldpoint(["bot"], options);
    await readyUrl(bot);
    await bot.kill();
    expect(await answers(socket)).toBe(true);
    expect((await holdpoint(["run", "list files"], options)).code).toBe(0);
    expect(await answers(socket)).toBe(false);
  });

  test.skipIf(lacks("script"))(
    "is stopped when the terminal is closed, and keeps what waited [needs script]",
    async () => {
      const options = { cwd: scratchFolder(), env: { PORT: "0" } };
      const socket = join(options.cwd, ".holdpoint/redis/socket");
      const terminal = inTerminal(["start"], options);
      await terminal.answer("task> ", DELETE_Q1);
      await terminal.shows("Your decision: ");
      expect(existsSync(socket)).toBe(true);
      await terminal.kill();
      await until(() => !existsSync(socket));

      const again = inTerminal(["start"], options);
      await again.answer("task> ", "pending");
      await again.answer("Your decision: ", "y");
      await again.shows("Deleted");
      await again.answer("task> ", "exit");
      await again.ended;
      expect(await answers(socket)).toBe(false);
    },
  );
});
