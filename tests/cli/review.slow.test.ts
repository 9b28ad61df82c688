import { expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { deleting, eventsOf, waiting, waitingOn } from "../support/bot.ts";
import { codeOf, wrongCode } from "../support/devices.ts";
import { ANA, factorsIn } from "../support/factors.ts";
import { signedIn } from "./review-setup.ts";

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
  expect(edited).toMatch(/Creates b.txt.*Changes requested by Ana/s);
  expect(await eventsOf(world, "approval.revealed")).toMatchObject([{ by: ANA, detail: { via: "terminal" } }]);
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).request.call.args).toEqual({ path: "b.txt", content });
});

test("it answers the agent's question", async () => {
  const { world, asked } = await waitingOn({ tool: "ask_human", args: { question: "Which?", options: ["Q1", "Q2"] } });
  await (await signedIn(world, "U0ASKER")).cli(["review"], "\n2\n");
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).verdict).toMatchObject({
    type: "answered",
    answer: ["Q2"],
  });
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
