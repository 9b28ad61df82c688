import { expect, test } from "vitest";
import { startSession } from "../../src/shared/operations/sessions/sessions.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { REFUSAL_MESSAGES } from "../../src/shared/rules/approvals/refusal.ts";
import { startApi } from "../support/api.ts";
import { deleting, eventsOf, Q1, told, untilCard, waiting, waitingOn } from "../support/bot.ts";
import { codeOf, wrongCode } from "../support/devices.ts";
import { ANA, BEN, CARA, factorsIn } from "../support/factors.ts";
import { signedIn } from "./review-setup.ts";

test("the inbox leads to the preview, and a vote there is the person's one vote in Slack too", async () => {
  const { world, slack, runId, asked, message } = await waiting({
    policy: deleting("min_approvals: 2, risk_level: high"),
  });
  const [ana, ben] = [await signedIn(world, "U0ANA"), await signedIn(world, "U0BEN")];
  const { code, stdout } = await ana.cli(["review"], "9\n1\ny: It is archived.\n");
  expect(code).toBe(0);
  expect(stdout).toMatch(/1 {2}Delete the file reports\/q1_sales.csv\n +high risk · Asker · needs 2/);
  expect(stdout).toMatch(/one of the numbers.*January,North.*1 more approval.*Nothing is waiting/s);
  await world.card(asked, /Approved so far by @Ana.*It is archived/s);
  await slack.click({ user: "U0ANA", message, button: "Approve" });
  await told(world, "U0ANA", /already counted/);

  expect((await ben.cli(["review"], "\ny\n")).stdout).toContain("Approved by Ana, Ben.");
  await world.ended(runId);
  expect(world.file(Q1)).toBeUndefined();
  expect((await world.store.need(APPROVALS, asked.id)).votes).toMatchObject(
    [ANA, BEN].map((by) => ({ by, via: "terminal" })),
  );
});

test("it edits, reveals and requests changes, and control characters stay text", async () => {
  const token = `ghp_${"a1B2c3".repeat(6)}`;
  const content = `${token}\n\u001b]0;title\u0007\u009b2J\rApproved.`;
  const { world, asked } = await waitingOn({ tool: "write_file", args: { path: "a\u202e.txt", content } });
  const ana = await signedIn(world, "U0ANA");
  const { stdout } = await ana.cli(["review"], "\nr\ne\nb.txt\n\nc: Leave the token out.\n");
  const [masked, revealed, edited] = stdout.split("╭─").slice(1);
  expect([masked, revealed, edited].map((card) => card.includes(token))).toEqual([false, true, false]);
  expect(masked).toContain("⟨U+001B⟩]0;title⟨U+0007⟩⟨U+009B⟩2J⟨U+000D⟩Approved.");
  expect(stdout.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  expect(edited).toMatch(/Write the file b.txt.*Changes requested by Ana/s);
  expect(await eventsOf(world, "approval.revealed")).toMatchObject([{ by: ANA, detail: { via: "terminal" } }]);
  expect((await world.store.need(APPROVALS, asked.id)).request.call.args).toEqual({ path: "b.txt", content });
});

test("it answers the agent's question", async () => {
  const { world, asked } = await waitingOn({ tool: "ask_human", args: { question: "Which?", options: ["Q1", "Q2"] } });
  await (await signedIn(world, "U0ASKER")).cli(["review"], "\n2\n");
  expect((await world.store.need(APPROVALS, asked.id)).verdict).toMatchObject({ type: "answered", answer: ["Q2"] });
});

test("it asks for the code until it is right", async () => {
  const { world, runId, asked } = await waiting({ policy: deleting("require: totp") });
  const secret = await factorsIn(world).addApp(ANA);
  const ana = await signedIn(world, "U0ANA");
  const { stdout } = await ana.cli(["review", asked.id], `y\n\ny\n${wrongCode(secret)}\n${codeOf(secret, 1)}\n`);
  expect(stdout).toMatch(
    /takes your authenticator app.*One-time code:.*Your decision:.*That code is wrong.*Approved by Ana/s,
  );
  expect((await world.ended(runId)).status).toBe("completed");
});

test("for a passkey it gives the page, and shows the verdict that is made there", async () => {
  const { world, asked } = await waiting({ policy: deleting("require: passkey") });
  const { addPasskey, optionsFor, vote } = factorsIn(world);
  const page = `${world.url}/approvals/${asked.id}`;
  const review = (await signedIn(world, "U0ANA")).launch(["review", page]);
  review.child.stdin.write("y\n");
  await review.printed(new RegExp(`  ${page}\\n.*Your decision`, "s"));
  await vote(asked, ANA, (await addPasskey(ANA)).get(await optionsFor(ANA, asked)));
  expect(await review.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("Approved by Ana.") });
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
  expect((await world.store.need(APPROVALS, asked.id)).votes).toEqual([]);

  // Becoming an approver does not open what others decided before.
  expect(await send(ana, `${at}/act`, { revision: 1, deed: { type: "deny" } })).toEqual([200, []]);
  world.setPolicy(deleting(`approvers: [${CARA.id}]`));
  const later = await world.approval(await world.task("delete tmp/export.log"));
  expect([(await send(cara, `/approvals/${later.id}`))[0], (await send(cara, at))[0]]).toEqual([200, 404]);
});
