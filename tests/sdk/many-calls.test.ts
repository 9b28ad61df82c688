import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { Holdpoint } from "../../src/sdk/index.ts";

/** A server that has no room for a call until `room` is set. Each refusal takes a minute by the clock. */
async function startBusyServer() {
  const state = { room: false, attempts: [] as string[] };
  const server = createServer((request, response) => {
    state.attempts.push(String(request.headers["idempotency-key"]));
    if (state.room) return response.end(JSON.stringify({ id: "run_1", status: "completed", result: "done" }));
    vi.setSystemTime(Date.now() + 60_000);
    response.writeHead(429).end(JSON.stringify({ code: "rate_limited", detail: "You have 50 runs queued." }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    vi.useRealTimers();
  });
  return { state, client: new Holdpoint({ url: `http://127.0.0.1:${server.address().port}`, apiKey: "key" }) };
}

test("calls beyond the server's limit wait in line, and only a few ask for room", async () => {
  const { state, client } = await startBusyServer();
  const stop = new AbortController();
  const calls = Array.from({ length: 10 }, () => client.call("list_files").catch(String));
  const abandoned = client.call("list_files", {}, { signal: stop.signal }).catch((error) => error);
  await expect.poll(() => state.attempts.length, { timeout: 20_000 }).toBeGreaterThanOrEqual(12);
  expect(new Set(state.attempts).size).toBe(4);

  stop.abort("no longer wanted");
  expect(await abandoned).toBe("no longer wanted");
  state.room = true;
  expect(await Promise.all(calls)).toEqual(Array(10).fill("done"));
});
