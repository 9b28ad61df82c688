import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import {
  ApiError,
  ApprovalCancelled,
  ApprovalDenied,
  ApprovalExpired,
  ApprovalTimeout,
  AuthenticationError,
  Holdpoint,
  InvalidReceipt,
} from "../../src/sdk/index.ts";
import { failureOf, startRelay, startSdk } from "../support/sdk.ts";

const AUTO = "rules: [{ tool: restart, auto_approve: true }, { tool: drop, deny: true }]";
const clientOf = (url: string, apiKey: string) => new Holdpoint({ url, apiKey, onPending() {} });

describe("authorize", () => {
  test("tells of the link, waits for the click, and gives a receipt whose JSON is the plain one", async () => {
    const { holdpoint, asked, reply } = await startSdk();
    const links = [];
    const onPending = ({ url }) => links.push(url);
    const waiting = holdpoint.authorize({
      action: "deploy",
      resource: "billing",
      args: { version: "2.4.1" },
      onPending,
    });
    const card = await asked();
    expect(card.text).toContain("2.4.1");
    await card.approve();

    const receipt = await waiting;
    expect(receipt.decoded).toMatchObject({ action: "deploy", resource: "billing", votes: [{ by: { name: "Ana" } }] });
    const { url, receipt: issued } = await reply(card.id);
    expect(JSON.parse(JSON.stringify(receipt))).toEqual(issued);
    expect(links).toEqual([url]);
    expect(await holdpoint.verify(card.id)).toEqual({ valid: true, receipt: issued });
  });

  test("a denial, an expiry and a cancellation each have their own error", async () => {
    const { holdpoint, deny, asked } = await startSdk();
    const denied = failureOf(holdpoint.authorize({ action: "deploy" }));
    const id = await deny();
    expect(await denied).toBeInstanceOf(ApprovalDenied);
    expect(await denied).toMatchObject({ message: 'Ben denied "deploy".', approvalId: id });

    const cancelled = failureOf(holdpoint.authorize({ action: "deploy" }));
    await holdpoint.cancel((await asked()).id);
    expect(await cancelled).toBeInstanceOf(ApprovalCancelled);

    await expect(holdpoint.authorize({ action: "deploy", expiresIn: 0.3 })).rejects.toThrow(ApprovalExpired);
  });

  test("a rule's verdict needs no wait", async () => {
    const { holdpoint } = await startSdk({ policy: AUTO });
    const onPending = () => expect.unreachable();
    expect((await holdpoint.authorize({ action: "restart", onPending })).decoded.votes).toEqual([]);
    await expect(holdpoint.authorize({ action: "drop", onPending })).rejects.toThrow(
      /^"drop" was denied\. .*(rule|policy)/i,
    );
  });

  test("a timeout or an abort withdraws the approval", async () => {
    const { holdpoint, asked, reply } = await startSdk();
    const timedOut = await failureOf(holdpoint.authorize({ action: "slow", timeoutMs: 500 }));
    expect(timedOut).toBeInstanceOf(ApprovalTimeout);
    expect((await reply((await asked(/slow/)).id)).status).toBe("cancelled");

    const stop = new AbortController();
    const aborted = failureOf(holdpoint.authorize({ action: "deploy", signal: stop.signal }));
    const { id } = await asked(/deploy/);
    stop.abort(new Error("Shutting down."));
    expect(await aborted).toBe(stop.signal.reason);
    expect((await reply(id)).status).toBe("cancelled");
  });

  test("an abort while the approval is being opened withdraws it too", async () => {
    const { url, key, reply } = await startSdk();
    const stop = new AbortController();
    let id: string;
    const relay = await startRelay(url, async (_, pass) => {
      const answer = await pass();
      id = JSON.parse(answer.body).id;
      stop.abort();
      return answer;
    });
    await expect(clientOf(relay, key).authorize({ action: "deploy", signal: stop.signal })).rejects.toThrow(/abort/);
    expect((await reply(id)).status).toBe("cancelled");
  });

  test("one that does not wait is taken up by another client, whose timeout leaves it open", async () => {
    const { holdpoint, url, key, approve } = await startSdk();
    const request = { action: "deploy", args: { version: 2 }, idempotencyKey: "release 2", wait: false } as const;
    const { id, status } = await holdpoint.authorize(request);
    expect(status).toBe("pending");
    expect((await holdpoint.authorize(request)).id).toBe(id);

    const other = clientOf(`${url}/api/v1/`, ` ${key}\n`);
    await expect(other.waitFor(id, { timeoutMs: 50 })).rejects.toMatchObject({
      name: "ApprovalTimeout",
      approvalId: id,
    });
    await approve();
    expect((await other.waitFor(id, { timeoutMs: 2 ** 40 })).decoded.approval_id).toBe(id);

    await expect(other.consume(id, { version: 3 })).rejects.toMatchObject({ code: "args_differ", status: 409 });
    await other.consume(id, { version: 2 });
    await expect(other.consume(id, { version: 2 })).rejects.toMatchObject({ code: "already_consumed" });
  });
});

describe("on a bad network", () => {
  test("when the first reply to every request is lost, there is one approval and the function runs once", async () => {
    const { url, key, approve, cardCount } = await startSdk();
    const lost = new Set<string>();
    const relay = await startRelay(url, async (request, pass) => {
      const answer = await pass();
      if (lost.has(request)) return answer;
      lost.add(request);
      return "drop";
    });
    let runs = 0;
    const running = clientOf(relay, key).requireApproval({ action: "deploy" })(() => ++runs)();
    const id = await approve();
    expect(await running).toBe(1);
    expect(cardCount()).toBe(1);
    expect(lost).toContain(`POST /api/v1/approvals/${id}/consume`);
  });

  test("a busy server is asked again, unless it asks for more than a minute", async () => {
    const { url, key } = await startSdk({ policy: AUTO });
    const busy = (status: number, wait: string) => ({
      status,
      headers: { "retry-after": wait },
      body: JSON.stringify({ code: "rate_limited", detail: "Slow down." }),
    });
    const answers = [busy(429, "3600"), busy(429, "0"), { status: 502, body: "<h1>Bad Gateway</h1>" }];
    const holdpoint = clientOf(await startRelay(url, (_, pass) => answers.shift() ?? pass()), key);
    await expect(holdpoint.authorize({ action: "restart" })).rejects.toMatchObject({ code: "rate_limited" });
    expect((await holdpoint.authorize({ action: "restart" })).decoded.verdict).toBe("approved");
  });

  test.each([
    ["a denial reported as approved", { action: "drop" }, /its verdict is "denied"/],
    ["a receipt for another action", { action: "restart" }, /for the action "restart", not "deploy"/],
    ["a receipt for other arguments", { action: "deploy", args: { version: 1 } }, /other arguments/],
  ])("%s is refused", async (_, instead, message) => {
    const { url, key } = await startSdk({
      policy: "rules: [{ tool: drop, deny: true }, { tool: '*', auto_approve: true }]",
    });
    const relay = await startRelay(url, async (request, pass) => {
      if (request !== "POST /api/v1/approvals") return pass();
      const { status, body } = await pass(JSON.stringify(instead));
      return { status, body: JSON.stringify({ ...JSON.parse(body), status: "approved" }) };
    });
    const error = await failureOf(clientOf(relay, key).authorize({ action: "deploy", args: { version: 2 } }));
    expect(error).toBeInstanceOf(InvalidReceipt);
    expect(error.message).toMatch(message);
  });

  test.each([
    { status: 200, body: "<html>Sign in</html>" },
    { status: 200, body: "{}" },
    { status: 307, body: "", headers: { location: "/elsewhere" } },
  ])("something that is not Holdpoint is named as such: $status $body", async (answer) => {
    const requests = [];
    const relay = await startRelay("", (request) => {
      requests.push(request);
      return answer;
    });
    const error = await failureOf(clientOf(relay, "key").authorize({ action: "deploy" }));
    expect(error).toMatchObject({ code: "unexpected_reply", message: expect.stringContaining("HOLDPOINT_URL") });
    expect(requests).toHaveLength(1);
  });
});

describe("mistakes", () => {
  test("a wrong, missing or malformed key is an AuthenticationError, and no key is ever printed", async () => {
    const { url, key, holdpoint } = await startSdk();
    const errors = [
      await failureOf(clientOf(url, `${key}x`).authorize({ action: "deploy" })),
      await failureOf(clientOf(url, "").authorize({ action: "deploy" })),
      await failureOf((async () => clientOf(url, `${key}\nx`))()),
    ];
    for (const error of errors) expect(error).toBeInstanceOf(AuthenticationError);
    expect(errors[1].message).toContain("HOLDPOINT_API_KEY");
    expect(inspect([holdpoint, errors], { depth: null, showHidden: true })).not.toContain(key);
  });

  test("the server's refusal comes with its reason", async () => {
    const { holdpoint } = await startSdk();
    const error = await failureOf(holdpoint.authorize({ action: "deploy", approvers: ["dan@example.com"] }));
    expect(error).toBeInstanceOf(ApiError);
    expect(error).toMatchObject({ status: 422, message: expect.stringContaining("dan@example.com") });
    await expect(holdpoint.authorize({ action: "deploy", minApprovals: 0 })).rejects.toThrow(/min_approvals/);
  });

  test("a verdict is final, so an approved one cannot be cancelled, and can still be used", async () => {
    const { holdpoint } = await startSdk({ policy: AUTO });
    const { id } = await holdpoint.authorize({ action: "restart", wait: false });
    await expect(holdpoint.cancel(id)).rejects.toMatchObject({ status: 409, code: "already_decided" });
    await holdpoint.consume(id);
  });

  test("arguments may be exactly as deep as the server takes them", async () => {
    const { holdpoint, send } = await startSdk({ policy: AUTO });
    const nested = (levels: number) => ({
      action: "restart",
      args: JSON.parse(`${'{"a":'.repeat(levels)}1${"}".repeat(levels)}`),
    });
    await holdpoint.consume((await holdpoint.authorize(nested(63))).decoded.approval_id, nested(63).args);
    expect((await send("POST /approvals", { body: nested(64) })).status).toBe(400);
    for (const levels of [64, 50_000])
      await expect(holdpoint.authorize(nested(levels))).rejects.toThrow(/^args\.a.* is nested more than 63 deep/);
  });

  test("a mistake in the call is a TypeError, and nothing is sent", async () => {
    const url = await startRelay("", () => expect.unreachable());
    const holdpoint = clientOf(url, "key");
    for (const [options, message] of [
      [{ action: "deploy", minApproval: 2 }, /no option "minApproval"/],
      [{ action: "deploy", minApprovals: Number.NaN }, /min_approvals is NaN/],
      [{ action: "deploy " }, /no space around/],
      [{ action: "deploy", args: [1] }, /args must be a plain object/],
      [{ action: "deploy", timeoutMs: "5s" }, /timeoutMs must be/],
      [{ action: "deploy", idempotencyKey: "é\n" }, /printable ASCII/],
      ["deploy", /object of options/],
    ]) {
      expect(await failureOf(holdpoint.authorize(options))).toMatchObject({
        name: "TypeError",
        message: expect.stringMatching(message),
      });
    }
    await expect(holdpoint.cancel("../runs")).rejects.toThrow(/not an approval's id/);
    expect(() => clientOf("localhost:3000", "key")).toThrow(/must be like https:/);
  });
});
