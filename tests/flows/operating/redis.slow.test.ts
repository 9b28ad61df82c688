import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { FORMAT } from "../../../src/shared/store/redis/sealer.ts";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { createAgent, DONE, transfer, turn } from "../../support/agent.ts";
import { holdpoint, launch } from "../../support/cli.ts";
import { lacks, programs } from "../../support/needs.ts";
import { startRedisServer } from "../../support/redis.ts";
import { freePort, scratchFolder } from "../../support/scratch.ts";
import { createWorld, until } from "../../support/world.ts";

async function server(settings = {}) {
  const redis = await startRedisServer(settings);
  onTestFinished(redis.stop);
  return redis;
}

function client(port: number, password: string) {
  const redis = new Redis({ host: "127.0.0.1", port, password }).on("error", () => {});
  onTestFinished(() => redis.disconnect());
  return redis;
}

describe("a service refuses to start", () => {
  test.each(["bot", "worker"])("as a %s with the wrong secret, or on a newer data format", async (role) => {
    const world = await createWorld({ slack: "off" });
    const wrong = await world.cli([role], { env: { HOLDPOINT_SECRET: "not the secret of the others" } });
    expect(wrong).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/another secret.*HOLDPOINT_PREVIOUS_SECRETS/s),
    });
    await world.store.redis.hset(keys.stamp, "newer", Buffer.of(FORMAT + 1));
    expect(await world.cli([role])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/data format.*Upgrade Holdpoint/s),
    });
  });
});

describe.skipIf(lacks("redis-server") || lacks("openssl"))("Redis [needs redis-server and openssl]", () => {
  test("is used over TLS with a password, and a wrong one or an unknown certificate gets its remedy", async () => {
    const cwd = scratchFolder();
    const [cert, key, port] = [join(cwd, "cert.pem"), join(cwd, "key.pem"), await freePort()];
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "pipe" });
    await server({
      "tls-port": String(port),
      "tls-cert-file": cert,
      "tls-key-file": key,
      "tls-auth-clients": "no",
      requirepass: "p@ss/word",
    });
    const run = (password: string, env = {}) =>
      holdpoint(["run", "--json", "delete the q1 sales file"], {
        cwd,
        env: {
          REDIS_URL: `rediss://:${password}@127.0.0.1:${port}`,
          HITL_AUTO_APPROVE: "1",
          LOG_LEVEL: "debug",
          ...env,
        },
      });

    const trusting = { NODE_EXTRA_CA_CERTS: cert };
    const [good, untrusted, wrong] = [
      await run("p%40ss%2Fword", trusting),
      await run("p%40ss%2Fword"),
      await run("hunter2", trusting),
    ];
    expect(JSON.parse(good.stdout).status).toBe("completed");
    expect(untrusted.stderr).toContain("NODE_EXTRA_CA_CERTS");
    expect(wrong.stderr).toContain("Check the password in REDIS_URL");
    expect(JSON.stringify([good, untrusted, wrong])).not.toMatch(/hunter2|p@ss|p%40ss/);
  });

  test("fails over under Sentinel: a paused run is asked about afresh and runs once, and new tasks are taken", async () => {
    const secured = { requirepass: "secret", masterauth: "secret", "repl-diskless-sync-delay": "0" };
    const [primary, replica, port, cwd] = [
      await server(secured),
      await server(secured),
      await freePort(),
      scratchFolder(),
    ];
    const copy = client(replica.port, "secret");
    await copy.replicaof("127.0.0.1", primary.port);
    await until(async () => (await copy.info("replication")).includes("master_link_status:up"));
    const settings = [
      `bind 127.0.0.1`,
      `port ${port}`,
      "requirepass watcher",
      `sentinel monitor main 127.0.0.1 ${primary.port} 1`,
    ];
    const more = [
      "sentinel auth-pass main secret",
      "sentinel down-after-milliseconds main 2000",
      "sentinel failover-timeout main 5000",
    ];
    writeFileSync(join(cwd, "sentinel.conf"), [...settings, ...more].join("\n"));
    await launch(programs["redis-server"], ["sentinel.conf", "--sentinel"], { cwd }).printed(/\+slave/);

    // The first sentinel in the list is away.
    const REDIS_URL = `redis+sentinel://:secret@127.0.0.1:${await freePort()},127.0.0.1:${port}/main?sentinel_password=watcher`;
    const agent = await createAgent({ bank: true, env: { REDIS_URL } });
    const { url } = await agent.spawn("start");
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.store.redis.wait(1, 0);
    await primary.kill();

    const afresh = await agent.latest(approval, ({ revision }) => revision > approval.revision);
    expect(await copy.info("replication")).toContain("role:master");
    expect(buildApprovalContent(afresh).notices).toEqual([expect.stringContaining("may already have run")]);
    expect(await agent.approve(afresh)).toEqual([]);
    expect(await agent.ended(runId)).toMatchObject({ status: "completed" });
    expect(agent.transfers()).toHaveLength(1);
    expect(await agent.ended(await agent.plan(DONE))).toMatchObject({ status: "completed" });
    expect((await fetch(`${url}/readyz`)).status).toBe(200);
  });
});
