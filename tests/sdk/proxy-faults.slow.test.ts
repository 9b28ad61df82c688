import { expect, test, vi } from "vitest";
import { Holdpoint } from "../../src/sdk/index.ts";
import { failureOf, startRelay, startSdk } from "../support/sdk.ts";
import { until } from "../support/world.ts";

const page = (status: number, headers = {}) => ({ status, headers, body: "<html>Something went wrong</html>" });
const FAULTS = [
  ...[520, 522, 524, 530, 501, 599, 408, 429, 404, 403, 302, 200].map((status) => page(status)),
  page(521, { "retry-after": "120" }),
  { status: 200, body: '{"id": "apr_' },
  { status: 200, body: "{}" },
  { status: 502, body: '{"code": "x", "detail": "y", "errors": 1}' },
  "drop",
];

test("a wait goes on through whatever a proxy answers", async () => {
  const world = await startSdk();
  const apiKey = await world.newKey("both", ["approvals", "calls"]);
  /** Each client meets its fault at its first wait. */
  async function behind(fault) {
    let hasFailed = false;
    const url = await startRelay(world.url, async (request, pass) => {
      if (hasFailed || !request.includes("wait=")) return pass();
      hasFailed = true;
      return fault;
    });
    return new Holdpoint({ url, apiKey, onPending() {} });
  }

  const { id } = await (await behind()).authorize({ action: "deploy", wait: false });
  const clients = await Promise.all(FAULTS.map(behind));
  let waiting = 0;
  const waits = clients.map((client) =>
    client.waitFor(id, { onPending: () => waiting++ }).then(() => "approved", String),
  );
  await until(() => waiting === clients.length);
  await world.approve();
  expect(await Promise.all(waits)).toEqual(FAULTS.map(() => "approved"));

  const writing = (await behind(page(524))).call("write_file", { path: "a.txt", content: "one" });
  await world.approve();
  expect(await writing).toContain("a.txt");
});

test("a request whose reply a proxy has lost is repeated as the same request, and a wrong address fails at once", async () => {
  const world = await startSdk({ policy: "rules: [{ tool: '*', require_approval: false }]" });
  const apiKey = await world.newKey("both", ["approvals", "calls"]);
  const seen = new Set<string>();
  const url = await startRelay(world.url, async (request, pass) => {
    const [reply, isFirst] = [await pass(), !seen.has(request)];
    seen.add(request);
    return isFirst ? page(524) : reply;
  });
  const client = new Holdpoint({ url, apiKey });
  await client.requireApproval({ action: "deploy" })(() => {})();
  await client.call("list_files");
  const events = (await world.audit()).map(({ event }) => event);
  const once = ["approval.opened", "approval.consumed", "task.submitted"];
  expect(events.filter((event) => once.includes(event))).toEqual(once);

  let requests = 0;
  const wrong = await startRelay(world.url, () => ++requests && page(404));
  expect((await failureOf(new Holdpoint({ url: wrong, apiKey }).call("list_files"))).code).toBe("unexpected_reply");
  expect(requests).toBe(1);
});

test("an outage of a minute costs neither an approval that was just given, nor a request that has the time", async () => {
  const world = await startSdk({ policy: "rules: [{ tool: '*', require_approval: false }]" });
  const apiKey = await world.newKey("both", ["approvals", "calls"]);
  /** Fails the matching request twice, a minute apart. */
  async function outageAt(pattern) {
    let failures = 0;
    const url = await startRelay(world.url, (request, pass) => {
      if (!pattern.test(request) || ++failures > 2) return pass();
      if (failures === 2) vi.setSystemTime(Date.now() + 60_000);
      return page(522);
    });
    return new Holdpoint({ url, apiKey });
  }
  expect(await (await outageAt(/consume/)).requireApproval({ action: "deploy" })(() => "ran")()).toBe("ran");
  const timeoutMs = 600_000;
  const { decoded } = await (await outageAt(/POST/)).authorize({ action: "deploy", timeoutMs });
  await (await outageAt(/consume/)).consume(decoded.approval_id, {}, { timeoutMs });
  expect(await (await outageAt(/POST/)).call("list_files", {}, { timeoutMs })).toContain("reports");
  expect((await failureOf((await outageAt(/POST/)).authorize({ action: "deploy" }))).status).toBe(522);

  const stop = new AbortController();
  const url = await startRelay(world.url, (request, pass) => {
    if (!request.includes("consume")) return pass();
    stop.abort(new Error("Enough."));
    return page(522);
  });
  const deploy = new Holdpoint({ url, apiKey }).requireApproval({ action: "deploy", signal: stop.signal })(() => {});
  await expect(deploy()).rejects.toThrow("Enough.");
});
