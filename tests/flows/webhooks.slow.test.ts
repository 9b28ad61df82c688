import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { scrapeMetrics } from "../../src/shared/operations/metrics/scrape-metrics.ts";
import { countOwedEvents, findFirstNeededEntry } from "../../src/shared/operations/webhooks/owed-events.ts";
import { startWebhookSender } from "../../src/shared/operations/webhooks/sender.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { emptyRedis, openStore } from "../support/store.ts";
import { createWorld, until } from "../support/world.ts";
import { SECRET, startReceiver } from "./webhooks.setup.ts";

const HOUR_MS = 60 * 60_000;

async function openTrail() {
  const { store, outbox } = await openStore(await emptyRedis());
  const logged = [];
  const record = (fields, message) => logged.push(`${JSON.stringify(fields)} ${message}`);
  return {
    ...{ store, logged, metrics: () => scrapeMetrics(store, outbox) },
    endRuns: (...ids: string[]) =>
      store.transact(async (tx) => {
        for (const runId of ids) tx.audit({ event: "run.ended", runId, detail: { status: "completed" } });
      }),
    async send(url: string, secrets = [SECRET]) {
      const sender = await startWebhookSender(store, { url, secrets }, undefined, { warn: record, error: record });
      onTestFinished(sender.close);
      return sender;
    },
  };
}

test("a refused event is retried under one id, holds up no other, and is given up after a day", async () => {
  const receiver = await startReceiver(({ data }) => (data.run_id === "run_bad" ? 307 : 200));
  const trail = await openTrail();
  await trail.endRuns("run_before");
  await trail.send(receiver.url, [`whsec_${"A".repeat(32)}`, SECRET]);
  await trail.endRuns("run_bad", "run_good");

  const refused = () => receiver.attempts.filter(({ data }) => data.run_id === "run_bad");
  await until(() => refused().length >= 2 && receiver.taken.length > 0);
  expect(new Set(refused().map(({ id, body }) => id + body)).size).toBe(1);
  expect(await findFirstNeededEntry(trail.store)).toBe(2);

  vi.setSystemTime(Date.now() + 25 * HOUR_MS);
  await until(async () => (await countOwedEvents(trail.store)) === 0);
  expect(receiver.taken.map(({ data }) => data.run_id)).toEqual(["run_good"]);
  expect(receiver.attempts.filter(({ path }) => path === "/elsewhere")).toEqual([]);
  expect(await trail.metrics()).toContain('holdpoint_webhooks_total{outcome="given_up"} 1');
  expect(trail.logged.at(-1)).toMatch(/"seq":2.*redirects are not followed.*Gave up/);
  expect(trail.logged.join()).not.toContain("in-the-address");
});

test("a receiver that hangs gets a bounded number of requests, and two senders then send each event once", async () => {
  const receiver = await startReceiver(() => undefined);
  const trail = await openTrail();
  const first = await trail.send(receiver.url);
  await trail.endRuns(...Array.from({ length: 500 }, (_, at) => `run_${at}`));
  await until(async () => (await countOwedEvents(trail.store)) === 500 && receiver.attempts.length >= 16);
  await first.close();
  expect(receiver.attempts).toHaveLength(16);

  receiver.answer = () => 200;
  await Promise.all([trail.send(receiver.url), trail.send(receiver.url)]);
  await until(async () => (await countOwedEvents(trail.store)) === 0);
  expect(receiver.taken).toHaveLength(500);
  expect(new Set(receiver.taken.map(({ id }) => id)).size).toBe(500);
});

test("events go through the proxy, and past a damaged entry", async () => {
  const receiver = await startReceiver();
  const { host, port } = new URL(receiver.url);
  const tunnels = [];
  const proxy = createServer().on("connect", (request, socket) => {
    tunnels.push(request.url);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket
      .on("error", () => {})
      .pipe(connect(Number(port), "127.0.0.1").on("error", () => {}))
      .pipe(socket);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  vi.stubEnv("http_proxy", `http://127.0.0.1:${proxy.address().port}`);
  vi.stubEnv("no_proxy", "none.example");

  const trail = await openTrail();
  await trail.send(receiver.url);
  await trail.store.redis.multi().incr(keys.auditCount).xadd(keys.audit, "1-0", "sealed", "\x01damaged").exec();
  await trail.endRuns("run_after");
  await until(() => receiver.taken.length === 1);
  expect(tunnels).toEqual([host]);
});

test("a webhook that has been off for a week keeps nothing from the archive, and begins afresh", async () => {
  const receiver = await startReceiver();
  const trail = await openTrail();
  await (await trail.send(receiver.url)).close();
  await trail.endRuns("run_old");
  expect(await findFirstNeededEntry(trail.store)).toBe(1);

  vi.setSystemTime(Date.now() + 8 * 24 * HOUR_MS);
  expect(await findFirstNeededEntry(trail.store)).toBe(Infinity);
  await trail.send(receiver.url);
  await trail.endRuns("run_new");
  await until(() => receiver.taken.length > 0);
  expect(receiver.taken.map(({ data }) => data.run_id)).toEqual(["run_new"]);
});

test("events of a process without the variables outlive a killed sender and an archive", async () => {
  const receiver = await startReceiver(() => undefined);
  const world = await createWorld();
  const sender = await world.spawn("bot", receiver.env);
  await world.start("worker");
  const id = await world.task("show me the q1 sales report");
  await world.answer(id);
  await until(() => receiver.attempts.some(({ type }) => type === "run.finished"));
  sender.child.kill("SIGKILL");
  await once(sender.child, "close");
  const cutOff = receiver.attempts.map((attempt) => attempt.id);

  expect((await world.cli(["audit", "archive"])).stderr).toMatch(/stay in Redis until their events have gone/);
  receiver.answer = () => 200;
  vi.setSystemTime(Date.now() + 30_000);
  await world.start("worker", receiver.env);
  await until(async () => (await countOwedEvents(world.store)) === 0);
  expect(receiver.taken.map((event) => event.id)).toEqual(expect.arrayContaining(cutOff));
});

test("an operator can archive the entries that a receiver has not taken", async () => {
  const receiver = await startReceiver(() => 500);
  const world = await createWorld();
  await world.start("bot", receiver.env);
  await world.store.transact(async (tx) => tx.audit({ event: "run.ended", runId: "run_1", detail: {} }));
  await until(() => receiver.attempts.length > 0);

  expect((await world.cli(["audit", "archive", "first.jsonl"])).stderr).toContain("--include-unsent");
  const { stdout, stderr } = await world.cli(["audit", "archive", "second.jsonl", "--include-unsent"]);
  expect(stdout).toContain("Moved entries");
  expect(stderr).toContain("will not be sent");
  await until(async () => (await countOwedEvents(world.store)) === 0);
});
