import { copyFileSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import pLimit from "p-limit";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { assertionOf, browser, codeOf, optionsIn, send } from "./support/clients.ts";
import { CHECKOUT, launch, until } from "./support/program.ts";
import { RELEASES, recorded } from "./support/releases.ts";
import { approvalIn, channelOf, IBAN, setUpTeam, type Team, TOKEN } from "./support/team.ts";
import { thaw } from "./support/thaw.ts";

describe.skipIf(lacks("redis-server")).each(RELEASES)("what %s stored [needs redis-server]", (release) => {
  const frozen = recorded(release, "store");
  let team: Team;
  let url: string;
  let now: () => number;

  beforeAll(async () => {
    team = await setUpTeam();
    Object.assign(team.slack.channels, structuredClone(frozen.slack.channels));
    for (const [name, text] of Object.entries<string | null>(frozen.files)) {
      if (text === null) rmSync(team.path("workspace", name));
      else writeFileSync(team.path("workspace", name), text);
    }
    now = await thaw(team, frozen, frozen.slack.messages);
    [{ url }] = await Promise.all([team.serve(["bot"]), team.serve(["worker"])]);
    // What was left undone goes first, so that no click has to compete with it.
    await Promise.all(["queued", "owed", "approved"].map((name) => team.answer(channelOf(name))));
  }, 120_000);
  afterAll(() => team?.close());

  const oldCards = (channel: string) =>
    frozen.slack.messages.filter((sent) => sent.channel === channel && sent.blocks[0]?.block_id.includes("/card"));
  const oldCard = (name: string) => oldCards(channelOf(name)).at(-1);
  const oldDm = (user: string, id: string) =>
    oldCards(team.slack.dmChannel(user)).find((card) => approvalIn(card) === id);
  /** Presses a button as the release drew it, whatever the card looks like by now. */
  const press = (message, button: string, user = "U0ANA") =>
    team.slack.click({ user, message, button, allowStale: true });
  const pressCurrent = async (name: string, button: string, pattern = /./, user = "U0ANA") =>
    team.slack.click({ user, message: await team.card(channelOf(name), pattern), button });
  const api = (request: string, body = undefined, headers = {}, token = frozen.keys.live) =>
    send(url, request.replace(" ", " /api/v1"), { token, body, headers });
  const desk = (request: string, body = undefined) =>
    send(url, request.replace(" ", " /desk/v1"), { token: frozen.sessions.benTerminal, body });

  async function expectFinished(name: string, executions?: number) {
    expect(await team.answer(channelOf(name))).toContain(`Finished ${name}.`);
    if (executions !== undefined) expect(team.executions(name)).toHaveLength(executions);
  }
  async function expectStopped(name: string, executions = 0) {
    await team.answer(channelOf(name));
    expect(team.executions(name)).toHaveLength(executions);
  }

  /** A person has one modal at a time. */
  const oneAtATime = pLimit(1);
  async function modalAfter(user: string, act: () => Promise<unknown>) {
    const before = team.slack.modal(user)?.hash;
    await act();
    return until(() => team.slack.modal(user)?.hash !== before && team.slack.modal(user), "a modal");
  }
  /** Puts a form of the release in front of a person, as if it had been open since before the upgrade. */
  async function reopen(view: object, user: string) {
    const { payload } = await team.slack.command({ user, text: "help" });
    const body = new URLSearchParams({ trigger_id: payload.trigger_id, view: JSON.stringify(view) });
    const headers = { authorization: `Bearer ${team.slack.botToken}` };
    await fetch(`${team.slack.apiUrl}views.open`, { method: "POST", headers, body });
  }
  /** The old control still opens a form, and the old form can still be sent. */
  const fillIn = (name: string, user: string, open: () => Promise<unknown>, values: () => object) =>
    oneAtATime(async () => {
      expect((await modalAfter(user, open)).submit).toBeTruthy();
      await reopen(frozen.slack.forms[name][0], user);
      expect((await team.slack.submit({ user, values: { ...values() } })).errors).toEqual({});
    });
  const answerForm = (name: string, button: string, user: string, values: object) =>
    fillIn(
      name,
      user,
      () => press(oldCard(name), button, user),
      () => values,
    );

  describe.concurrent("an old card's buttons", () => {
    test("Approve runs each bundled tool against the target that was previewed", async () => {
      const names = ["deleteFile", "writeFile", "updateRow", "deleteRow", "askedAgain"];
      for (const name of names) await press(oldCard(name), "Approve");
      for (const name of names) await expectFinished(name);
      expect(["deleteFile.txt", "writeFile.txt", "askedAgain.txt"].map(team.file)).toEqual([
        undefined,
        "new text\n",
        undefined,
      ]);
      const database = new Database(team.path("app.db"));
      expect(database.prepare("SELECT id, status FROM orders").raw().all()).toEqual([
        [1, "shipped"],
        [3, "paid"],
      ]);
      database.close();
      await team.card(channelOf("deleteFile"), /^(?![\s\S]*\[(Approve|Deny)\])/);
      expect(team.marked(/\/card/, channelOf("deleteFile"))).toHaveLength(1);
    });

    test("Approve goes on with a run that had recovered from an error", async () => {
      await press(oldCard("retried"), "Approve");
      await expectFinished("retried", 1);
    });

    test("Deny ends the run, and nothing is sent", async () => {
      await press(oldCard("deny"), "Deny");
      await expectStopped("deny");
    });

    test("a redacted argument reaches the tool, and never Slack", async () => {
      await press(oldCard("redacted"), "Approve");
      await expectFinished("redacted");
      expect(team.executions("redacted")).toEqual([{ change: "redacted", iban: IBAN }]);
      expect(JSON.stringify(team.slack.calls)).not.toContain(IBAN);
    });

    test("Reveal shows an approver what was masked", async () => {
      const choice = { user: "U0ANA", message: oldCard("masked"), option: "Reveal masked values", allowStale: true };
      const modal = await oneAtATime(() => modalAfter("U0ANA", () => team.slack.select(choice)));
      expect(team.slack.textOf(modal)).toContain(TOKEN);
      await press(oldCard("masked"), "Approve");
      await expectFinished("masked", 1);
    });

    test("View all leads through the pages to Approve", async () => {
      const [user, pages] = ["U0ANA", frozen.slack.forms.large];
      await oneAtATime(async () => {
        expect(team.slack.textOf(await modalAfter(user, () => press(oldCard("large"), "View all")))).toContain(
          "line 0 ",
        );
        await reopen(pages[0], user);
        const button = team.slack.buttonsOf(pages[0]).find((label) => /Next/.test(label));
        expect(team.slack.textOf(await modalAfter(user, () => team.slack.click({ user, button })))).not.toContain(
          "line 0 ",
        );
        await reopen(pages.at(-1), user);
        await team.slack.submit({ user });
      });
      await expectFinished("large", 1);
    });

    test("Request changes gives the model the note", async () => {
      await answerForm("changes", "Request changes", "U0ANA", { "What should change?": "Do it on Monday." });
      await expectFinished("changes", 0);
      expect(team.seenByModel.changes).toContain("Do it on Monday.");
    });

    test("Edit changes what runs", async () => {
      await answerForm("edit", "Edit", "U0ANA", { change: "edited later" });
      await pressCurrent("edit", "Approve", /edited later[\s\S]*\[Approve\]/);
      await expectFinished("edit", 0);
      expect(team.executions("edited later")).toHaveLength(1);
    });

    test("a decision can carry a comment", async () => {
      const choice = { user: "U0ANA", message: oldCard("comment"), option: "Decide with a comment", allowStale: true };
      await fillIn(
        "comment",
        "U0ANA",
        () => team.slack.select(choice),
        () => ({ Decision: "Approve", Comment: "Looks right." }),
      );
      await expectFinished("comment", 1);
      await team.card(channelOf("comment"), /Looks right\./);
    });

    test("half a quorum still counts, once", async () => {
      await press(oldCard("halfQuorum"), "Approve", "U0ANA");
      expect((await desk(`GET /approvals/${approvalIn(oldCard("halfQuorum"))}`)).body.needed).toBe(1);
      await press(oldCard("halfQuorum"), "Approve", "U0BEN");
      await expectFinished("halfQuorum", 1);
    });

    test("an authenticator app that was enrolled still approves", async () => {
      const open = () => press(oldCard("code"), "Approve", "U0BEN");
      await fillIn("code", "U0BEN", open, () => ({ "One-time code": codeOf(frozen.totp.ben, now()) }));
      await expectFinished("code", 1);
    });

    test("the passkey button leads to a page where the enrolled passkey still approves", async () => {
      await press(oldCard("passkey"), "Approve with passkey");
      const link = team.slack.linksOf(oldCard("passkey")).find(({ label }) => label === "Approve with passkey");
      await browser(url, frozen.sessions.ana).submit(new URL(link.url).pathname, (html) => ({
        do: "approve",
        assertion: assertionOf(frozen.passkey, optionsIn(html, "data-get")),
      }));
      await expectFinished("passkey", 1);
    });

    test("a held result reaches the model only if it is approved", async () => {
      await press(oldCard("release"), "Approve");
      await press(oldCard("withhold"), "Deny");
      await expectFinished("release", 0);
      await expectStopped("withhold");
      expect(team.seenByModel.release).toContain("Applied release.");
      expect(team.seenByModel.withhold ?? "").not.toContain("Applied withhold.");
    });

    test("an unknown outcome is sent again only for Run again", async () => {
      await press(oldCard("happened"), "It happened");
      await press(oldCard("runAgain"), "Run again");
      await press(oldCard("stop"), "Stop");
      await expectFinished("happened", 0);
      await expectFinished("runAgain", 1);
      await expectStopped("stop");
    });

    test("a question takes one option, several, or words", async () => {
      await press(oldCard("option"), "south", "U0ASKER");
      await answerForm("options", "Answer", "U0ASKER", { "Choose one or more": ["north", "east"] });
      await answerForm("freeText", "Answer", "U0ASKER", { "Your answer": "the islands" });
      for (const name of ["option", "options", "freeText"]) await expectFinished(name);
      const result = (name: string) => JSON.parse(team.seenByModel[name]).at(-1).content;
      expect(result("option")).toMatch(/^(?!.*north).*south/s);
      expect(result("options")).toMatch(/^(?!.*south).*north.*east/s);
      expect(result("freeText")).toContain("the islands");
    });

    test("runs that came from the API and from a page end there", async () => {
      for (const name of ["api", "web"]) {
        const cards = oldCards(team.slack.dmChannel("U0ANA"));
        await press(
          cards.find((card) => team.slack.textOf(card).includes(`case ${name}`)),
          "Approve",
        );
      }
      const answer = await until(async () => (await api(`GET /runs/${frozen.runs.api}`)).body.final_answer);
      expect(answer).toBe("Finished api.");
      const page = () => browser(url, frozen.sessions.cara).get(`/runs/${frozen.runs.web}`);
      await until(async () => (await page()).text.includes("Finished web."), "the answer on the page");
    });
  });

  describe.concurrent("work that was under way", () => {
    test.each(["queued", "owed", "planning", "storedTask", "storedVote"])("the run %s makes its call once", (name) =>
      expectFinished(name, 1),
    );

    test("a verdict that no worker had seen takes effect", async () => {
      await expectFinished("approved");
      expect(team.file("approved.txt")).toBeUndefined();
      await expectFinished("answered");
      expect(team.seenByModel.answered).toContain("the far west");
      await expectStopped("deniedNotResumed");
      await expectStopped("cancelRequested");
    });

    test("a call that was claimed is put to people, and not sent again", async () => {
      await pressCurrent("claimed", "It happened");
      await expectFinished("claimed", 0);
    });

    test("an edit that no worker had seen is previewed", async () => {
      await pressCurrent("editing", "Approve", /edited earlier[\s\S]*\[Approve\]/);
      await expectFinished("editing", 0);
      expect(team.executions("edited earlier")).toHaveLength(1);
    });

    test.each(["unposted", "replyLost"])("the run %s gets one card", async (name) => {
      await pressCurrent(name, "Approve");
      await expectFinished(name, 1);
      expect(team.marked(/\/card/, channelOf(name))).toHaveLength(1);
    });

    test("timers fall due: one approval expires, and another escalates", async () => {
      await expectStopped("expiring");
      const told = () =>
        team.slack
          .messages()
          .some((sent) => team.slack.pingsOf(sent).includes("U0CARA") && sent.channel === channelOf("escalating"));
      await until(told, "the escalation");
      await press(oldCard("escalating"), "Approve", "U0CARA");
      await expectFinished("escalating", 1);
    });

    test("a paused run can be cancelled", async () => {
      await team.slack.command({ user: "U0ASKER", text: `cancel ${frozen.runs.cancelLater}` });
      await expectStopped("cancelLater");
    });

    test("a thread remembers its earlier run", async () => {
      const channel = channelOf("thread");
      const { ts } = frozen.slack.messages.find((sent) => sent.channel === channel && sent.user === "U0ASKER");
      await team.slack.mention({ user: "U0ASKER", channel, threadTs: ts, text: "case followUp" });
      expect(await team.answer(channel, 2)).toContain("Finished followUp.");
      expect(team.seenByModel.followUp).toContain("Finished thread.");
    });
  });

  describe.concurrent("people and programs", () => {
    test("a terminal's session still decides", async () => {
      const path = `/approvals/${approvalIn(oldCard("terminal"))}`;
      const { revision } = (await desk(`GET ${path}`)).body;
      expect((await desk(`POST ${path}/act`, { revision, deed: { type: "approve" } })).body).toEqual([]);
      await expectFinished("terminal", 1);
    });

    test.each(["operator", "slack"])("an unused sign-in link from %s works once", async (origin) => {
      const [first, second] = [browser(url), browser(url)];
      await first.signIn(frozen.links[origin]);
      await second.signIn(frozen.links[origin]);
      expect([(await first.get("/account")).status, (await second.get("/account")).status]).toEqual([200, 401]);
    });

    test("an admin's consent completes an enrolment", async () => {
      const page = () => browser(url, frozen.sessions.cara).get("/account/totp");
      expect((await page()).text).not.toContain("Replace");
      await press(oldDm("U0ANA", frozen.enrolment), "Approve");
      await until(async () => (await page()).text.includes("Replace"), "the offer to replace the app");
    });

    test("a request for a key gives a key that works, once", async () => {
      await press(oldDm("U0ANA", frozen.keyRequests.pending.approval), "Approve");
      for (const { id } of Object.values<{ id: string }>(frozen.keyRequests)) {
        const key = await until(async () => (await api(`GET /bootstrap/${id}/status`)).body.api_key, "the key");
        expect((await api("POST /approvals", { action: "restart" }, {}, key)).body.status).toBe("approved");
        expect((await api(`GET /bootstrap/${id}/status`)).body.api_key).toBeUndefined();
      }
    });

    test("a revoked key stays revoked", async () => {
      expect((await api("POST /approvals", { action: "restart" }, {}, frozen.keys.revoked)).status).toBe(401);
    });

    test("a program's approvals read as they did, and each that is approved can be used once", async () => {
      const { external } = frozen;
      for (const name of ["pending", "halfQuorum", "approved", "consumed", "denied", "cancelled"]) {
        const { body, reply } = external[name];
        expect((await api(`GET /approvals/${reply.id}`)).body).toMatchObject(reply);
        expect((await api("POST /approvals", body, { "idempotency-key": `ask ${name}` })).body.id).toBe(reply.id);
      }
      const consume = async (name: string, key = "") => {
        const { reply, body } = external[name];
        const used = await api(`POST /approvals/${reply.id}/consume`, { args: body.args }, { "idempotency-key": key });
        return used.body.code ?? used.status;
      };
      for (const name of ["pending", "halfQuorum", "denied", "cancelled"])
        expect(await consume(name)).toBe("not_approved");
      expect([await consume("consumed"), await consume("consumed", "use once")]).toEqual(["already_consumed", 200]);

      await press(oldDm("U0ANA", external.pending.reply.id), "Approve");
      await press(oldDm("U0BEN", external.halfQuorum.reply.id), "Approve", "U0BEN");
      for (const name of ["pending", "halfQuorum", "approved"]) {
        await api(`GET /approvals/${external[name].reply.id}?wait=30`);
        expect([await consume(name), await consume(name)]).toEqual([200, "already_consumed"]);
      }
    });

    test("a program written against the SDK compiles, and uses its old approval", async () => {
      const project = team.path("consumer");
      mkdirSync(join(project, "node_modules"), { recursive: true });
      symlinkSync(CHECKOUT, join(project, "node_modules", "holdpoint"));
      for (const name of ["@types", "langchain", "zod"])
        symlinkSync(join(CHECKOUT, "node_modules", name), join(project, "node_modules", name));
      copyFileSync(new URL("support/consumer.ts", import.meta.url), join(project, "consumer.mts"));
      const flags = ["--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022", "--types", "node"];
      const tsc = join(CHECKOUT, "node_modules", ".bin", "tsc");
      expect(await launch([tsc, ...flags, "consumer.mts"], project).ended).toMatchObject({ stdout: "", code: 0 });

      const given = JSON.stringify({ jwks: frozen.jwks, ...frozen.external.forSdk.reply });
      const env = { ...team.env, HOLDPOINT_URL: url, HOLDPOINT_API_KEY: frozen.keys.live };
      const { stdout, stderr } = await launch(["consumer.mjs", given], project, env).ended;
      expect(JSON.parse(stdout || JSON.stringify(stderr))).toEqual({
        ...{ offline: "approved", otherAction: true, waited: true, valid: true, again: [409, "already_consumed"] },
        ...{ opened: ["pending", true, true], timeout: true, cancelled: true, badKey: true },
        ...{ onApproved: "restart", gated: "restarted billing", conditional: ["dropped scratch", true] },
        ...{ withApproval: "restarted search", approvalTool: "request_approval" },
        ...{ approvalNode: "function", answerInterrupts: "function" },
      });
    });
  });

  describe("afterwards", () => {
    const save = (name: string, text: string) => {
      writeFileSync(team.path(name), text);
      return name;
    };
    const jwks = async () => save("jwks.json", (await send(url, "GET /.well-known/jwks.json")).text);

    test("old receipts are served as they were signed, and verify", async () => {
      expect((await send(url, "GET /.well-known/jwks.json")).body.keys).toEqual(
        expect.arrayContaining(frozen.jwks.keys),
      );
      for (const { id, file } of Object.values<typeof frozen>(frozen.receipts))
        expect((await browser(url, frozen.sessions.ana).get(`/approvals/${id}/receipt.json`)).body).toMatchObject(file);
      const { completed, denied } = frozen.receipts;
      const forged = { ...denied.file.receipt, payload: denied.file.receipt.payload.replace('"denied"', '"approved"') };
      const keys = await jwks();
      const [approval, denial, forgery] = await Promise.all(
        [completed.file, denied.file, forged].map((file, at) =>
          team.cli("verify", save(`receipt-${at}.json`, JSON.stringify(file)), "--jwks", keys),
        ),
      );
      expect(approval).toMatchObject({ code: 0, stdout: expect.stringMatching(/approved/i) });
      expect(denial).toMatchObject({ stderr: "", stdout: expect.stringMatching(/denied/i) });
      expect(forgery.code).toBe(1);
    });

    test("the audit trail goes on from the old archive, and says that every run ended as it should", async () => {
      const { stdout } = await team.cli("audit", "export");
      const [archive, keys] = [save("archive.jsonl", frozen.auditArchive), await jwks()];
      for (const file of [save("old.jsonl", frozen.auditExport), save("new.jsonl", stdout)])
        expect(await team.cli("audit", "verify", archive, file, "--jwks", keys)).toMatchObject({ code: 0 });
      expect(stdout.split("\n")).toEqual(expect.arrayContaining(frozen.auditExport.trim().split("\n").slice(1, -1)));

      const entries = stdout
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line));
      const endOf = (id: string) => entries.find(({ event, run_id }) => event === "run.ended" && run_id === id);
      const endings = Object.entries<string>(frozen.runs).map(([name, id]) => [
        name,
        endOf(id)?.detail.status ?? "not ended",
      ]);
      expect(Object.fromEntries(endings.filter(([, status]) => status !== "completed"))).toEqual({
        ...{ denied: "denied", deny: "denied", deniedNotResumed: "denied", stop: "denied", withhold: "denied" },
        ...{ cancelled: "cancelled", cancelLater: "cancelled", cancelRequested: "cancelled" },
        ...{ expired: "expired", expiring: "expired", failed: "failed" },
      });
    });

    test("every old run still has its page", async () => {
      for (const [name, id] of Object.entries(frozen.runs))
        expect((await browser(url, frozen.sessions.ana).get(`/runs/${id}`)).text).toContain(`case ${name}`);
    });

    test("no checkpoint was dropped, and Slack and the model were sent nothing that they refuse", () => {
      expect(team.logs()).not.toContain("could not be resumed");
      expect([...team.slack.violations, ...team.model.rejections]).toEqual([]);
    });
  });
});
