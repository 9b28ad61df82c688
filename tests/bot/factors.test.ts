import { expect, test } from "vitest";
import { Holdpoint } from "../../src/sdk/index.ts";
import { loadFactorStatus } from "../../src/shared/operations/factors/load-factor-status.ts";
import { redeemSignInLink } from "../../src/shared/operations/sessions/sign-in-links.ts";
import { REFUSAL_MESSAGES } from "../../src/shared/rules/approvals/refusal.ts";
import { nameOnlyDirectory } from "../../src/shared/rules/people/directory.ts";
import { startApi } from "../support/api.ts";
import { deleting, modalOf, Q1, reply, told, waiting } from "../support/bot.ts";
import { codeOf, wrongCode } from "../support/devices.ts";
import { ANA, BEN, factorsIn } from "../support/factors.ts";
import { startWorld, until } from "../support/world.ts";

const CODE = "One-time code";

test("/agent login gives a link to that person alone, whose session is known to rest on Slack", async () => {
  const world = await startWorld();
  const { slack } = world;
  const { body } = await slack.command({ user: "U0ANA", text: "login" });
  expect(body.response_type).toBe("ephemeral");
  const [{ url }] = slack.linksOf(body);
  const token = url.replace(`${world.url}/sign-in/`, "");
  expect((await redeemSignInLink(world.store, nameOnlyDirectory, token, "web"))?.session).toMatchObject({
    person: { id: ANA.id },
    origin: "slack",
  });

  await slack.mention({ user: "U0BEN", text: "login" });
  await told(world, "U0BEN", /holdpoint login http/);
  await slack.mention({ user: "U0OUTSIDER", text: "login" });
  await told(world, "U0OUTSIDER", /Only members/);
  expect(JSON.stringify([slack.messages(), world.logs, await world.audit()])).not.toMatch(
    new RegExp(`/sign-in/|${token}`),
  );
  expect(await reply(world, "U0ANA", "help")).toContain("/agent login");
});

test("Approve asks for the code, says beside the field what is wrong with it, and then counts", async () => {
  const { world, slack, runId, message } = await waiting({ policy: deleting("require: totp") });
  await slack.click({ user: "U0BEN", message, button: "Approve" });
  await told(world, "U0BEN", /no authenticator app yet.*\/agent login/);

  const secret = await factorsIn(world).addApp(ANA);
  await slack.click({ user: "U0ANA", message, button: "Approve" });
  await modalOf(world, "U0ANA", /Deletes the file/);
  const send = (code: string) => slack.submit({ user: "U0ANA", values: { [CODE]: code, Comment: "Archived." } });
  expect((await send("12")).errors).toEqual({ [CODE]: REFUSAL_MESSAGES.not_a_code });
  expect((await send(wrongCode(secret))).errors).toEqual({ [CODE]: REFUSAL_MESSAGES.wrong_code });
  expect(world.file(Q1)).toBeDefined();
  const code = codeOf(secret, 1);
  expect((await send(code)).errors).toEqual({});
  await world.ended(runId);
  expect(world.file(Q1)).toBeUndefined();
  expect(world.logs.join()).not.toContain(`"${code}"`);
});

test("no other way to approve in Slack gets round the code", async () => {
  const { world, slack, asked, message } = await waiting();
  const secret = await factorsIn(world).addApp(ANA);
  world.setPolicy(deleting("require: totp"));
  await slack.click({ user: "U0ANA", message, button: "Approve", allowStale: true });
  await told(world, "U0ANA", /takes a second factor/);

  await slack.select({
    user: "U0ANA",
    message: await world.card(asked, /takes a code/),
    option: "Decide with a comment",
  });
  await modalOf(world, "U0ANA");
  const { errors } = await slack.submit({ user: "U0ANA", values: { Decision: "Approve", Comment: "Fine." } });
  expect(errors).toEqual({ [CODE]: REFUSAL_MESSAGES.not_a_code });
  await slack.closeModal("U0ANA");

  await slack.command({ user: "U0ANA", text: "pending" });
  await slack.click({ user: "U0ANA", message: await told(world, "U0ANA", /Waiting for you/), button: "Review" });
  await modalOf(world, "U0ANA", /One-time code/);
  expect(world.file(Q1)).toBeDefined();
  await slack.submit({ user: "U0ANA", values: { [CODE]: codeOf(secret, 1) } });
  await world.card(asked, /Approved by @Ana/);
});

test("`require: passkey` from the SDK makes the card lead to the page, and the caller gets the signature", async () => {
  const world = await startApi();
  const { slack } = world;
  const { addPasskey, optionsFor, vote } = factorsIn(world);
  const authorized = new Holdpoint({ url: world.url, apiKey: world.key }).authorize({
    action: "deploy",
    require: "passkey",
  });
  const message = await until(() => slack.dms("U0ANA")[0]);
  const id = /apr_\w+/.exec(slack.textOf(message))?.[0];
  const { url } = (await world.send(`GET /approvals/${id}`)).body;
  expect(slack.linksOf(message)).toEqual([
    { label: "Open in browser", url },
    { label: "Approve with passkey", url },
  ]);
  expect(slack.buttonsOf(message)).toEqual(["Approve with passkey", "Deny"]);
  await slack.click({ user: "U0ANA", message, button: "Approve with passkey" });

  const passkey = await addPasskey(ANA);
  expect(await vote({ id }, ANA, passkey.get(await optionsFor(ANA, { id })))).toBe("counted");
  expect(JSON.parse((await authorized).payload).votes).toMatchObject([
    { via: "web", factor: { public_key: passkey.spki } },
  ]);
  expect(slack.linksOf(await world.card({ id }, /Approved by/))).toEqual([{ label: "Open in browser", url }]);
});

test("an admin consents on a card, and the person is told of the request, the enrolment and a replacement", async () => {
  const world = await startWorld();
  const { slack } = world;
  const { begin, addApp } = factorsIn(world);
  const dm = (pattern: RegExp) =>
    until(() => slack.dms("U0ANA").find((each) => pattern.test(slack.textOf(each))), `${pattern}`);
  const { secret, finish } = await begin(ANA, "totp", "slack");
  const { approvalId: id, fingerprint } = await finish({ code: codeOf(secret) });
  await dm(/waits for an admin.*If this was not you/s);

  const message = await world.card({ id }, new RegExp(`Ana wants to add an authenticator app.*${fingerprint}`, "s"));
  expect(world.cards({ id }).map(({ channel }) => channel)).toEqual([slack.dmChannel(BEN.id)]);
  await slack.click({ user: "U0BEN", message, button: "Approve" });
  await dm(/was added.*with the consent of Ben/s);
  expect((await loadFactorStatus(world.store, ANA)).totp.enrolled).toBeDefined();

  await addApp({ id: ANA.email, name: ANA.email, email: ANA.email });
  await dm(/was replaced.*link from the operator/s);
  expect(slack.dms("U0ANA")).toHaveLength(3);
});
