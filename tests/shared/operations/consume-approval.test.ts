import { expect, test, vi } from "vitest";
import { markRestored } from "../../../src/shared/operations/restores/mark-restored.ts";
import { mockCaller } from "./setup.ts";

const POLICY = "rules: [{ tool: ping, auto_approve: true }]";

test.each([
  ["expired", () => vi.setSystemTime(Date.now() + 3_600_000)],
  ["policy_changed", ({ setPolicy }) => setPolicy("rules: [{ tool: ping, deny: true }]")],
  ["policy_changed", ({ setPolicy }) => setPolicy("rules: []")],
  ["restored", ({ store }) => markRestored(store)],
])("a use is not repeated once a first use would be refused as %s", async (refusal, change) => {
  const caller = mockCaller(POLICY);
  const asked = await caller.ask({ action: "ping", expires_in: "1h" });
  expect(await caller.consume(asked, "mine")).toBe("consumed");
  expect(await caller.consume(asked, "mine")).toBe("consumed");
  await change(caller);
  expect(await caller.consume(asked, "mine")).toBe(refusal);
});

test("an approval can be used until its expiry, and not from then on", async () => {
  const { ask, consume } = mockCaller(POLICY);
  vi.setSystemTime(Date.now());
  const body = { action: "ping", expires_in: 0.1 };
  const [inTime, late] = [await ask(body), await ask(body)];
  vi.setSystemTime(Date.now() + 99);
  expect(await consume(inTime)).toBe("consumed");
  vi.setSystemTime(Date.now() + 1);
  expect(await consume(late)).toBe("expired");
});
