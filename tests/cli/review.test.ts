import { expect, test } from "vitest";
import { startSession } from "../../src/shared/operations/sessions/sessions.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { REFUSAL_MESSAGES } from "../../src/shared/rules/approvals/refusal.ts";
import { startApi } from "../support/api.ts";
import { deleting, Q1, told, untilCard, waiting } from "../support/bot.ts";
import { ANA, BEN, CARA } from "../support/factors.ts";
import { signedIn } from "./review-setup.ts";

test("the inbox leads to the preview, and a vote there is the person's one vote in Slack too", async () => {
  const { world, slack, runId, asked, message } = await waiting({
    policy: deleting("min_approvals: 2, risk_level: high"),
  });
  const [ana, ben] = [await signedIn(world, "U0ANA"), await signedIn(world, "U0BEN")];
  const { code, stdout } = await ana.cli(["review"], "9\n1\ny: It is archived.\n");
  expect(code).toBe(0);
  expect(stdout).toMatch(/1 {2}Deletes the file reports\/q1_sales.csv\n +high risk · Asker · needs 2/);
  expect(stdout).toMatch(/one of the numbers.*January,North.*1 more approval.*Nothing is waiting/s);
  await world.card(asked, /Approved so far by @Ana.*It is archived/s);
  await slack.click({ user: "U0ANA", message, button: "Approve" });
  await told(world, "U0ANA", /already counted/);

  expect((await ben.cli(["review"], "\ny\n")).stdout).toContain("Approved by Ana, Ben.");
  await world.ended(runId);
  expect(world.file(Q1)).toBeUndefined();
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).votes).toMatchObject(
    [ANA, BEN].map((by) => ({ by, via: "terminal" })),
  );
});

test("the desk's routes take a terminal's session alone, and show a person only what is theirs", async () => {
  const world = await startApi();
  const { asked } = await untilCard(world);
  const session = async (person, via = "terminal") =>
    (await world.store.transact(async (tx) => startSession(tx, { person, origin: "slack", via }))).token;
  const send = async (token: string, path: string, body?: object) => {
    const request = { method: body ? "POST" : "GET", headers: { authorization: `Bearer ${token}` } };
    const response = await fetch(`${world.url}/desk/v1${path}`, { ...request, body: JSON.stringify(body) });
    return [response.status, await response.json()];
  };
  const [at, approve] = [`/approvals/${asked.id}`, { revision: 1, deed: { type: "approve" } }];

  const anasKey = await world.newKey("hers", ["approvals", "runs"], ANA.email);
  const [ana, ben, cara] = [await session(ANA), await session(BEN), await session(CARA)];
  world.slack.users.U0BEN.deleted = true;
  for (const token of ["", anasKey, await session(ANA, "web")])
    for (const [path, body] of [["/inbox"], [at], [`${at}/act`, approve], [`${at}/reveal`, {}]])
      expect((await send(token, path, body))[0]).toBe(401);
  await expect.poll(async () => (await send(ben, `${at}/reveal`, {}))[0], { timeout: 10_000 }).toBe(401);
  expect((await world.send(`GET ${at}`, { key: ana })).status).toBe(401);

  expect(await send(cara, "/inbox")).toEqual([200, []]);
  expect((await send(cara, at))[0]).toBe(404);
  expect(await send(cara, `${at}/act`, approve)).toEqual([200, [{ message: REFUSAL_MESSAGES.not_approver }]]);
  const asker = await session({ id: "U0ASKER", name: "Asker" });
  expect([(await send(asker, at))[0], (await send(asker, `${at}/reveal`, {}))[0]]).toEqual([200, 403]);

  world.setPolicy(deleting("require: totp"));
  expect((await send(ana, `${at}/act`, { revision: 1, deed: { type: "launch" } }))[0]).toBe(400);
  expect(await send(ana, `${at}/act`, { ...approve, factor: { type: "totp" } })).toEqual([
    200,
    [{ message: REFUSAL_MESSAGES.needs_factor }],
  ]);
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).votes).toEqual([]);

  // Becoming an approver does not open what others decided before.
  expect(await send(ana, `${at}/act`, { revision: 1, deed: { type: "deny" } })).toEqual([200, []]);
  world.setPolicy(deleting(`approvers: [${CARA.id}]`));
  const later = await world.approval(await world.task("delete tmp/export.log"));
  expect([(await send(cara, `/approvals/${later.id}`))[0], (await send(cara, at))[0]]).toEqual([200, 404]);
});
