import { expect, test } from "vitest";
import { Holdpoint } from "../../../src/sdk/index.ts";
import { startReceiver } from "../../flows/webhooks.setup.ts";
import { failureOf, startSdk } from "../../support/sdk.ts";
import { until } from "../../support/world.ts";

test("a call whose result is withheld is told as one that ran, to its caller and to the webhook", async () => {
  const receiver = await startReceiver();
  const policy = "rules: [{ tool: write_file, require_approval: false, review_result: true }]";
  const world = await startSdk({ policy, env: receiver.env });
  const client = new Holdpoint({ url: world.url, apiKey: await world.newKey("tidy-bot", ["calls"]), onPending() {} });

  const denied = failureOf(client.call("write_file", { path: "a.txt", content: "one" }));
  await world.deny(/a\.txt/);
  const stop = new AbortController();
  const options = { signal: stop.signal, onPending: () => stop.abort() };
  const abandoned = failureOf(client.call("write_file", { path: "b.txt", content: "two" }, options));

  for (const failure of [await denied, await abandoned])
    expect(failure).toMatchObject({ name: "CallFailed", code: "result_withheld" });
  expect([world.file("a.txt"), world.file("b.txt")]).toEqual(["one", "two"]);
  const sent = (type: string) => receiver.taken.filter((event) => event.type === type).map(({ data }) => data);
  await until(() => sent("run.finished").length === 2);
  await expect.poll(() => sent("call.executed").map(({ outcome }) => outcome)).toEqual(["withheld", "withheld"]);
});
