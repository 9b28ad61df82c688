import { describe, expect, test } from "vitest";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { type Api, startApi } from "../../support/api.ts";
import { until } from "../../support/world.ts";

describe("a key", () => {
  test("is made, listed and revoked at the command line, and is never stored", async () => {
    const api = await startApi({ slack: "off" });
    const made = await api.cli(["keys", "create", "deployer", "--owner", "Ana@Example.com"]);
    expect(made.stdout).toMatch(/^hp_\w{43}\n$/);
    const key = made.stdout.trim();
    const { id } = (await api.send("POST /approvals", { key, body: { action: "a" } })).body;
    expect((await api.store.getOrThrow(APPROVALS, id)).requester.email).toBe("ana@example.com");
    expect((await api.send("POST /runs", { key, body: { task: "list the files" } })).body).toMatchObject({
      status: 403,
      code: "forbidden",
    });

    expect((await api.cli(["keys", "revoke", "deployer"])).code).toBe(0);
    const refused = await api.send(`GET /approvals/${id}`, { key });
    expect([refused.status, refused.headers.get("www-authenticate")]).toEqual([401, "Bearer"]);
    const listed = (await api.cli(["keys", "list"])).stdout;
    expect(listed).toMatch(/deployer +ana@example.com +approvals .* revoked/);
    const audit = await api.audit();
    expect(audit.filter(({ detail }) => detail?.name === "deployer").map(({ event }) => event)).toEqual([
      "key.created",
      "key.revoked",
    ]);
    expect(JSON.stringify([listed, audit, api.logs, await api.store.redis.keys("*")])).not.toContain(key);
  });

  test("sees only its own approvals and runs, and no worker's approval", async () => {
    const api = await startApi({ slack: "off" });
    const key = await api.newKey("other", ["approvals", "runs"]);
    const { id } = (await api.send("POST /approvals", { body: { action: "a" } })).body;
    const run = (await api.send("POST /runs", { body: { task: "delete the q1 sales file" } })).body;
    for (const request of [
      `GET /approvals/${id}`,
      `GET /approvals/${id}/verify`,
      `POST /approvals/${id}/cancel`,
      `POST /approvals/${id}/consume`,
      `GET /runs/${run.id}`,
    ]) {
      expect((await api.send(request, { key })).status, request).toBe(404);
      expect((await api.send(request, { key: null })).status, request).toBe(401);
    }
    expect((await api.send(`POST /approvals/${(await api.approval(run.id)).id}/cancel`)).status).toBe(404);
    expect((await api.send(`GET /approvals/${id}`)).body.status).toBe("pending");
  });

  test("has a rate limit of its own", async () => {
    const api = await startApi({ slack: "off", env: { HOLDPOINT_API_RATE_LIMIT: "3" } });
    const replies = await Promise.all(Array.from({ length: 5 }, () => api.send("GET /approvals/none")));
    expect(replies.map(({ status }) => status).sort()).toEqual([404, 404, 404, 429, 429]);
    expect(Number(replies.find(({ status }) => status === 429)?.headers.get("retry-after"))).toBeGreaterThan(0);
    expect((await api.send("GET /approvals/none", { key: await api.newKey("other") })).status).toBe(404);
  });
});

describe("a run", () => {
  test("is started once under an Idempotency-Key, in the name of the key's owner, and is read to its end", async () => {
    const api = await startApi({ policy: "requesters: [U0ASKER]" });
    const post = (task: string, key?: string) =>
      api.send("POST /runs", { key, body: { task }, headers: { "idempotency-key": "k" } });
    const first = await post("show me the q1 sales report");
    expect(first).toMatchObject({ status: 202, body: { status: "queued" } });
    expect((await post("show me the q1 sales report")).body.id).toBe(first.body.id);
    expect((await post("something else")).status).toBe(422);
    await api.ended(first.body.id);
    expect((await api.send(`GET /runs/${first.body.id}`)).body).toMatchObject({
      ...{ status: "completed", retry_count: 0, final_answer: expect.stringContaining("January") },
      messages: expect.arrayContaining([expect.objectContaining({ role: "tool", name: "read_file" })]),
    });
    expect((await post("list the files", await api.newKey("bens", ["runs"], "ben@example.com"))).status).toBe(403);
  });
});

describe("asking for a key", () => {
  const ask = (api: Api, email: string) =>
    api.send("POST /bootstrap", { key: null, body: { email, client_name: "Laptop <!here>" } });
  const poll = (api: Api, id: string, method = "GET") => api.send(`${method} /bootstrap/${id}/status`, { key: null });

  test("gives the key exactly once, after the admin has approved a card with the same code", async () => {
    const api = await startApi({ env: { HOLDPOINT_APPROVAL_CHANNEL: "C0GENERAL" } });
    const { bootstrap_id: id, user_code: code } = (await ask(api, "ANA@example.com")).body;
    const card = await until(() => api.slack.dms("U0ANA")[0]);
    expect(api.slack.textOf(card)).toContain(code);
    expect(api.slack.pingsOf(card)).toEqual(["U0ANA"]);
    expect(api.slack.buttonsOf(card)).toEqual(["Approve", "Deny"]);
    expect((await poll(api, id)).body).toEqual({ status: "pending" });

    await api.slack.click({ user: "U0ANA", message: card, button: "Approve" });
    expect((await poll(api, id, "HEAD")).status).toBe(405);
    const replies = await Promise.all(Array.from({ length: 10 }, () => poll(api, id)));
    expect(replies.map(({ body }) => body.status)).toEqual(Array(10).fill("approved"));
    const given = replies.flatMap(({ body }) => body.api_key ?? []);
    expect(given).toHaveLength(1);
    expect(api.slack.messages()).toHaveLength(1);
    expect(
      JSON.stringify([api.slack.calls, api.logs, await api.audit(), await api.store.redis.keys("*")]),
    ).not.toContain(id);

    const made = await api.send("POST /approvals", { key: given[0], body: { action: "a" } });
    expect((await api.store.getOrThrow(APPROVALS, made.body.id)).requester).toMatchObject({
      id: "U0ANA",
      email: "ana@example.com",
    });
    expect((await api.send("POST /runs", { key: given[0], body: { task: "x" } })).status).toBe(403);
  });

  test("tells a stranger nothing about an email, and sends a card only to an admin", async () => {
    const api = await startApi();
    const ids: string[] = [];
    for (const email of ["cara@example.com", "nobody@example.com", "ben@example.com"]) {
      const { status, body } = await ask(api, email);
      expect([status, Object.keys(body), body.status]).toEqual([
        201,
        ["bootstrap_id", "user_code", "status", "expires_at"],
        "pending",
      ]);
      expect(Math.round((Date.parse(body.expires_at) - Date.now()) / 60_000)).toBe(10);
      ids.push(body.bootstrap_id);
    }
    await until(async () => (await api.audit()).filter(({ event }) => event === "approval.decided").length === 2);
    const card = await until(() => api.slack.dms("U0BEN")[0]);
    expect(api.slack.messages()).toHaveLength(1);
    for (const id of ids) expect((await poll(api, id)).body).toEqual({ status: "pending" });

    await api.slack.click({ user: "U0BEN", message: card, button: "Deny" });
    expect((await poll(api, ids[2])).body).toEqual({ status: "denied" });
    expect((await poll(api, "unknown")).status).toBe(404);
  });

  test("ends after ten minutes, for a known email as for an unknown one", async () => {
    const api = await startApi();
    const ids = [
      (await ask(api, "ana@example.com")).body.bootstrap_id,
      (await ask(api, "nobody@example.com")).body.bootstrap_id,
    ];
    const card = await until(() => api.slack.dms("U0ANA")[0]);
    for (const { approvalId } of (await api.audit()).filter(({ event }) => event === "approval.opened")) {
      await api.store.transact(async (tx) =>
        tx.put(APPROVALS, approvalId, { ...(await tx.getOrThrow(APPROVALS, approvalId)), expiresAt: Date.now() }),
      );
    }
    await api.slack.click({ user: "U0ANA", message: card, button: "Approve" });
    for (const id of ids) expect((await poll(api, id)).body).toEqual({ status: "expired" });
  });

  test("is limited to five times an hour for one email, however it is spelled", async () => {
    const api = await startApi({ slack: "off" });
    const statuses = [];
    for (const email of ["a@x.org", "A@x.org", " a@x.org", "a@X.org", "a@x.ORG", "a@x.org", "b@x.org"])
      statuses.push((await ask(api, email)).status);
    expect(statuses).toEqual([201, 201, 201, 201, 201, 429, 201]);
  });
});
