import { describe, expect, test } from "vitest";
import { startApi } from "../../support/api.ts";
import { told, waiting } from "../../support/bot.ts";
import { lacks } from "../../support/needs.ts";

const fill = ({ store }) => store.redis.config("SET", "maxmemory", "1");
const free = ({ store }) => store.redis.config("SET", "maxmemory", "0");

describe.skipIf(lacks("redis-server"))("with Redis at maxmemory [needs redis-server]", () => {
  test("a click and an API request are refused plainly too", async () => {
    const { world, slack, message, runId } = await waiting();
    await fill(world);
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    await told(world, "U0ANA", /is full, so this was refused/);
    await free(world);
    expect((await world.run(runId)).state.status).toBe("waiting");

    const api = await startApi({ slack: "off" });
    await fill(api);
    expect((await api.send("POST /runs", { body: { task: "list the files" } })).body).toMatchObject({
      status: 503,
      detail: expect.stringContaining("is full"),
    });
  });
});
