import { describe, expect, test } from "vitest";
import { DELETE, IBAN, Q1, startSite, TOKEN } from "./setup.ts";

const tokenOf = (link: string) => link.split("/").at(-1) ?? "";
const redeem = (link: string, headers = {}) => fetch(link, { method: "POST", redirect: "manual", headers });

describe("signing in", () => {
  test("a preview does not use a link up, and of many who race for it one gets in", async () => {
    const site = await startSite();
    const link = await site.link("U0ANA");
    expect(link).toMatch(/^http:\/\/localhost:\d+\/sign-in\/[\w-]{43}$/);
    for (const method of ["GET", "HEAD"]) {
      const preview = await fetch(link, { method });
      expect([preview.status, preview.headers.getSetCookie()]).toEqual([200, []]);
    }
    const replies = await Promise.all(Array.from({ length: 5 }, () => redeem(link)));
    expect(replies.map(({ status }) => status).sort()).toEqual([303, 410, 410, 410, 410]);
    expect(await site.events("session.started")).toMatchObject([{ by: { name: "Ana" }, detail: { origin: "slack" } }]);
  });

  test("neither a link nor a session can be read from Redis or the log", async () => {
    const site = await startSite();
    const [link, { cookie }] = [await site.link("U0BEN"), await site.client("U0ANA")];
    const kept = JSON.stringify([await site.store.redis.keys("*"), await site.audit(), site.logs]);
    expect(kept).not.toContain(tokenOf(link));
    expect(kept).not.toContain(cookie.split("=")[1]);
  });

  test("signing out ends the session itself, and not only its cookie", async () => {
    const site = await startSite();
    const ana = await site.client("U0ANA");
    expect((await ana.post("/sign-out")).headers.get("set-cookie")).toContain("Max-Age=0");
    expect((await ana.get("/")).status).toBe(401);
    expect(await site.events("session.ended")).toHaveLength(1);
  });

  test("someone whose Slack account is deactivated loses access, even after a link for their email", async () => {
    const site = await startSite({ env: { HOLDPOINT_APPROVERS: "ana@example.com" } });
    const { id } = await site.ask({ action: "deploy" });
    const ana = await site.client("ana@example.com");
    site.slack.users.U0ANA.deleted = true;
    expect((await ana.post(`/approvals/${id}`, { do: "approve", revision: "1" })).status).toBe(401);
    expect((await ana.get("/")).status).toBe(401);
    expect((await site.stored({ id })).votes).toEqual([]);
  });

  test("behind https and a path, the cookie is secure and links keep the path", async () => {
    const site = await startSite({ env: { HOLDPOINT_PUBLIC_URL: "https://tools.example.com/holdpoint" } });
    const link = await site.link("U0ANA");
    expect(await (await fetch(link)).text()).toContain('<base href="/holdpoint/">');
    const { headers } = await redeem(link, { origin: "https://tools.example.com" });
    expect(headers.get("location")).toBe("/holdpoint/");
    expect(headers.getSetCookie()[0]).toMatch(/^__Host-holdpoint_session=.*; HttpOnly; Secure; SameSite=Lax$/);
  });
});

describe("guards", () => {
  test("a form counts only with its session's token, and from our own pages", async () => {
    const site = await startSite();
    const { id } = await site.ask({ action: "deploy" });
    const [ana, ben] = [await site.client("U0ANA"), await site.client("U0BEN")];
    const vote = (fields = {}, headers = {}) =>
      ana.post(`/approvals/${id}`, { do: "approve", revision: "1", ...fields }, headers);
    const foreign = [{ origin: "https://other.example.com" }, { origin: "null" }, { "sec-fetch-site": "same-site" }];
    for (const csrf of ["", ben.csrf]) expect((await vote({ csrf })).status).toBe(403);
    for (const headers of foreign) {
      expect((await vote({}, headers)).status).toBe(403);
      expect((await redeem(await site.link("U0BEN"), headers)).status).toBe(403);
    }
    expect((await site.stored({ id })).votes).toEqual([]);
    expect((await vote({}, { origin: site.url })).status).toBe(303);
    expect((await site.stored({ id })).verdict?.type).toBe("approved");
  });

  test("no GET or HEAD writes to Redis, and every page forbids framing and inline script", async () => {
    const site = await startSite({ slack: "off", env: { HOLDPOINT_APPROVERS: "U0ANA" } });
    const ana = await site.client("U0ANA");
    const run = (await ana.post("/runs", { task: DELETE })).headers.get("location") ?? "";
    const pending = `/approvals/${(await site.approval(run.slice("/runs/".length))).id}`;
    const decided = `/approvals/${(await site.ask({ action: "deploy" })).id}`;
    await ana.post(decided, { do: "deny", revision: "1" });
    const paths = [
      ...[
        "/",
        "/changes",
        "/runs",
        "/runs/changes",
        "/audit",
        "/keys",
        "/account",
        "/account/totp",
        "/account/passkey",
      ],
      ...[run, `${run}/changes`, pending, `${pending}/edit`, `${pending}/changes`],
      ...[`${decided}/receipt`, `${decided}/receipt.json`, new URL(await site.link("U0BEN")).pathname],
    ];
    const actsOnly = ["/sign-out", `${run}/cancel`];
    const { redis } = site.store;
    const state = async () => {
      const names = (await redis.keys("holdpoint:*")).filter(
        (name) => !/:(queue|workers|lease|owed|metrics)/.test(name),
      );
      return Promise.all(names.sort().map(async (name) => [name, await redis.dumpBuffer(name)]));
    };
    const before = await state();
    for (const method of ["GET", "HEAD"]) {
      for (const path of [...paths, ...actsOnly]) {
        const { status, headers } = await ana.get(`${path}?do=approve&revision=1&task=x&csrf=${ana.csrf}`, { method });
        expect([path, status]).toEqual([path, actsOnly.includes(path) ? 404 : 200]);
        expect(headers.get("content-security-policy")).toMatch(
          /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'$/,
        );
        expect([headers.get("x-frame-options"), headers.get("cache-control")]).toEqual(["DENY", "no-store"]);
      }
    }
    expect(await state()).toEqual(before);
  });

  test("a form that is wrong says why, keeps what was typed, and changes nothing", async () => {
    const site = await startSite();
    const { approval } = await site.waiting();
    const ana = await site.client("U0ANA");
    const cases: [Record<string, string>, string][] = [
      [{ do: "approve", revision: "7", words: "Looks right" }, "after you saw it"],
      [{ do: "approve", revision: "", words: "Looks right" }, "after you saw it"],
      [{ do: "happened", words: "I checked" }, "not open for this request"],
      [{ do: "explode", words: "Now" }, "not open for this request"],
      [{ do: "request_changes", words: "  " }, "what should change"],
      [{ do: "deny", words: "x".repeat(3001) }, "the limit is 3000"],
    ];
    for (const [fields, reason] of cases) {
      const { status, text } = await ana.post(`/approvals/${approval.id}`, { revision: "1", ...fields });
      expect(status).toBe(422);
      expect(text).toContain(reason);
      expect(text).toContain(`${fields.words}</textarea>`);
    }
    expect((await site.stored(approval)).votes).toEqual([]);
    expect((await ana.get("/audit?from=yesterday")).text).toContain("That is not a date");
    expect((await ana.get("/?after=nonsense")).text).toContain(approval.id);
  });
});

describe("who sees what", () => {
  test("a task from someone who may not give one is refused, and audited", async () => {
    const site = await startSite({ policy: "requesters: [U0ANA]" });
    expect((await (await site.client("U0CARA")).post("/runs", { task: DELETE })).status).toBe(403);
    expect(await site.events("task.refused")).toMatchObject([{ by: { id: "U0CARA" }, detail: { task: DELETE } }]);
    expect(await site.events("task.submitted")).toEqual([]);
  });

  test("the inbox lists a pending API approval for its key's owner, and not for a bystander", async () => {
    const site = await startSite();
    const key = await site.newKey("hers", ["approvals"], "cara@example.com");
    const hers = (await site.send("POST /approvals", { key, body: { action: "deploy" } })).body.id;
    const other = (await site.ask({ action: "deploy" })).id;
    const listedFor = async (user: string) => {
      const client = await site.client(user);
      expect((await client.get("/")).text).toContain('href="?show=pending"');
      return (await client.get("/?show=pending")).text.match(/(?<=href="approvals\/)\w+/g)?.sort();
    };
    expect(await listedFor("U0CARA")).toEqual([hers]);
    expect(await listedFor("U0ANA")).toEqual([hers, other].sort());
  });

  const policy = `
admins: [U0ANA]
requesters: [U0ASKER, U0ANA]
rules:
  - { tool: delete_file, approvers: ["@finance-leads"] }
  - { tool: read_file, require_approval: false, review_result: true, approvers: [U0BEN] }`;

  test("the requester, the approvers and admins see an approval; only the first and last see its run", async () => {
    const site = await startSite({ policy });
    const { runId, approval } = await site.waiting();
    const sight = async (user: string) => {
      const { get } = await site.client(user);
      const lists = async (path: string) => (await get(path)).text.includes(`approvals/${approval.id}`);
      const statuses = [
        `/approvals/${approval.id}`,
        `/approvals/${approval.id}/changes`,
        `/runs/${runId}`,
        `/runs/${runId}/changes`,
        "/keys",
      ];
      return [
        ...(await Promise.all(statuses.map(async (path) => (await get(path)).status))),
        ...[await lists("/"), await lists("/?show=pending"), await lists("/audit")],
        (await get("/runs?show=all")).text.includes(runId),
      ];
    };
    expect(await sight("U0ASKER")).toEqual([200, 200, 200, 200, 403, false, true, true, true]);
    expect(await sight("U0CARA")).toEqual([200, 200, 404, 404, 403, true, true, true, false]);
    expect(await sight("U0ANA")).toEqual([200, 200, 200, 200, 200, false, true, true, true]);
    expect(await sight("U0DAN")).toEqual([404, 404, 404, 404, 403, false, false, false, false]);
    const signedOut = await fetch(`${site.url}/approvals/${approval.id}`);
    expect([signedOut.status, await signedOut.text()]).toEqual([401, expect.not.stringContaining(Q1)]);
  });

  test("seeing is not deciding, and what was tried is audited", async () => {
    const site = await startSite({ policy });
    const { runId, approval } = await site.waiting();
    const [ana, cara, dan] = await Promise.all(["U0ANA", "U0CARA", "U0DAN"].map(site.client));
    const path = `/approvals/${approval.id}`;
    const replies = [
      await ana.post(path, { do: "approve", revision: "1" }),
      await ana.post(`${path}/edit`, { revision: "1" }),
      await ana.post(path, { do: "reveal" }),
      await dan.post(path, { do: "approve", revision: "1" }),
      await cara.post(path, { do: "cancel" }),
      await cara.post(`/runs/${runId}/cancel`),
      await cara.post("/keys", { name: "mine", scope: "runs" }),
      await cara.post("/runs", { task: "list the files" }),
    ];
    expect(replies.map(({ status }) => status)).toEqual([422, 422, 403, 404, 422, 404, 403, 403]);
    expect(replies.at(-1)?.text).toMatch(/requesters.*list the files<\/textarea>/s);
    expect(await site.stored(approval)).toEqual(approval);
    expect((await site.events("approval.refused")).map(({ by }) => by?.name)).toEqual(["Ana", "Ana", "Ana", "Dan"]);
  });

  test("a timeline does not show a result that was held for review and denied", async () => {
    const site = await startSite({ policy });
    const { runId, approval } = await site.waiting("read notes/todo.txt");
    const [asker, ben] = await Promise.all(["U0ASKER", "U0BEN"].map(site.client));
    expect((await ben.get(`/approvals/${approval.id}`)).text).toContain("office lease");
    await ben.post(`/approvals/${approval.id}`, { do: "deny", revision: "1" });
    await site.ended(runId);
    const { text } = await asker.get(`/runs/${runId}`);
    expect(text).toContain("Denied by Ben");
    expect(text).not.toContain("office lease");
  });

  test("a redacted value is on no page, and a masked one only once revealed", async () => {
    const site = await startSite({
      model: true,
      policy: "rules: [{ tool: update_db, require_approval: true, redact_fields: [phone] }]",
    });
    const args = { table: "users", where: { id: 2 }, set: { phone: IBAN, name: TOKEN } };
    site.model.script({ calls: [{ tool: "update_db", args }] }, { content: `I set it to ${IBAN}.` });
    const { runId, approval } = await site.waiting(`Set Bob's phone to ${IBAN}`);
    const ana = await site.client("U0ANA");
    const path = `/approvals/${approval.id}`;
    const read = async (...paths: string[]) => {
      const pages = await Promise.all(paths.map((each) => ana.get(each)));
      expect(pages.map(({ status }) => status)).toEqual(paths.map(() => 200));
      return pages.map(({ text }) => text).join();
    };
    const pending = await read("/", path, `${path}/edit`, "/runs?show=all", `/runs/${runId}`);
    const revealed = (await ana.post(path, { do: "reveal" })).text;
    await ana.post(path, { do: "approve", revision: "1" });
    await site.ended(runId);
    const settled = await read("/?show=decided", `${path}/receipt`, `${path}/receipt.json`, `/runs/${runId}`, "/audit");
    expect(pending + revealed + settled).not.toContain(IBAN);
    expect(pending + settled).not.toContain(TOKEN);
    expect(revealed).toContain(TOKEN);
    expect(await site.events("approval.revealed")).toMatchObject([{ by: { name: "Ana" }, detail: { via: "web" } }]);
  });
});
