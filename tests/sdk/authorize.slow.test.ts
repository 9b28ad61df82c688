import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Holdpoint } from "../../src/sdk/index.ts";
import { freePort } from "../support/scratch.ts";
import { startSdk } from "../support/sdk.ts";
import { until } from "../support/world.ts";

const clientOf = (url: string, apiKey: string) => new Holdpoint({ url, apiKey, onPending() {} });

describe("on a bad network", () => {
  test.each(["SIGKILL", "SIGTERM"] as const)("a long poll rides out a restart of the server by %s", async (signal) => {
    const world = await startSdk();
    await world.stop();
    const env = { PORT: String(await freePort()) };
    const first = await world.spawn("start", env);
    const fetched = vi.spyOn(globalThis, "fetch");
    onTestFinished(() => fetched.mockRestore());
    const polls = () =>
      fetched.mock.settledResults.filter((_, at) => `${fetched.mock.calls[at][0]}`.includes("?wait="));

    const waiting = clientOf(first.url, world.key).authorize({ action: "deploy" });
    const card = await world.asked();
    await until(() => polls().length > 0);
    await first.kill(signal);
    await until(() => polls().some(({ type }) => type === "rejected"));
    await world.spawn("start", env);
    await card.approve();
    expect((await waiting).decoded.approval_id).toBe(card.id);
    expect((await world.audit()).filter(({ event }) => event === "approval.opened")).toHaveLength(1);
  });
});
