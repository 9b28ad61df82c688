import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { holdpoint, launchHoldpoint, readyUrl } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { toolResults } from "../support/openai-stand-in.ts";
import { scratchFolder } from "../support/scratch.ts";
import { onlyNode } from "../support/terminal.ts";
import { buttonsOf, DELETE, press, Q1, reads, startSite, useBrowser } from "./setup.ts";

const TWO = "rules: [{ tool: delete_file, min_approvals: 2 }]";
const DONE = { content: "All done." };
const calling = (tool: string, args: object) => ({ calls: [{ tool, args }] });

describe.skipIf(lacks("chromium"))("reviewing in a browser [needs chromium]", { timeout: 120_000 }, () => {
  const { newPage, signIn } = useBrowser();

  test("the inbox and an open page follow Slack without a reload, and keep what is being typed", async () => {
    const site = await startSite({ policy: TWO });
    const inbox = await signIn(site, "U0ANA");
    await reads(inbox, /Nothing waits for you/);
    const { approval, url } = await site.waiting();
    await reads(inbox, /Deletes the file reports\/q1_sales.csv/);
    expect(await inbox.title()).toBe("(1) Inbox · Holdpoint");

    const page = await signIn(site, "U0ANA", { at: url });
    await page.getByLabel("Comment").fill("Half a thou");
    await site.slack.click({ user: "U0BEN", message: await site.card(approval), button: "Approve" });
    await reads(page, /Ben approved\s+in Slack/);
    await page.keyboard.type("ght");
    expect(await page.getByLabel("Comment").inputValue()).toBe("Half a thought");
    await site.slack.click({ user: "U0ANA", message: await site.card(approval), button: "Approve" });
    await reads(page, /Approved by Ben and Ana.*Done\./s);
    expect(await buttonsOf(page)).toEqual([]);
    await reads(inbox, /Nothing waits for you/);
  });

  test("a page says when it has lost the server, and catches up when it is back", async () => {
    const site = await startSite();
    const page = await signIn(site, "U0ANA");
    await site.stop();
    await reads(page, /No connection/);
    await site.start("start", { PORT: new URL(site.url).port });
    await site.ask({ action: "deploy" });
    await reads(page, /^(?!.*No connection).*Run deploy/s);
  });

  test("the built program serves the pages and their files with nothing installed or configured", async () => {
    const options = { cwd: scratchFolder(), env: onlyNode() };
    await readyUrl(launchHoldpoint(["start"], options));
    const page = await newPage();
    await page.goto((await holdpoint(["login", "--for", "local"], options)).stdout.trim());
    for (const name of ["Sign in", "New task"]) await press(page, name);
    await page.getByLabel("Give the agent a task").fill(DELETE);
    for (const name of ["Start", "Inbox", `Deletes the file ${Q1}`, "Approve"]) await press(page, name);
    await reads(page, /Approved by Local owner · just now\s+Done\./);
    await press(page, "Audit");
    await reads(page, /approval\.decided.*session\.started/s);
  });

  test("without JavaScript, people can still sign in and decide", async () => {
    const site = await startSite();
    const asked = await site.ask({ action: "deploy" });
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(await site.link("U0ANA"));
    for (const name of ["Sign in", "Run deploy", "Approve"]) await press(page, name);
    expect((await site.stored(asked)).verdict?.type).toBe("approved");
  });

  test("from task to verified receipt by keyboard alone", async () => {
    const site = await startSite({ slack: "off" });
    const page = await newPage();
    const choose = async (name: string) => {
      const focused = () => page.evaluate("(document.activeElement.labels?.[0] ?? document.activeElement).innerText");
      for (let tabs = 0; (await focused()) !== name; tabs++) {
        expect(tabs, `tabs to reach ${name}`).toBeLessThan(30);
        await page.keyboard.press("Tab");
      }
    };
    const follow = async (name: string, key = "Enter") => {
      await choose(name);
      await Promise.all([page.waitForEvent("load"), page.keyboard.press(key)]);
    };
    await page.goto(await site.link("local", "operator"));
    await follow("Sign in");
    await follow("New task");
    await choose("Give the agent a task");
    await page.keyboard.type(DELETE);
    await follow("Give the agent a task", "Control+Enter");
    await reads(page, /Waiting for approval/);
    await follow("Review");
    await follow("Approve");
    await reads(page, /Done\./);
    expect(site.file(Q1)).toBeUndefined();
    await follow("Receipt");
    await reads(page, /The signature is valid.*Execution\s+Done/s);

    const id = /apr_\w+/.exec(page.url())?.[0] ?? "";
    const { receipt, ...rest } = await site.stored({ id });
    const changed = { ...receipt, payload: receipt.payload.replace("q1_sales", "q2_sales") };
    await site.store.transact(async (tx) => tx.put(APPROVALS, id, { ...rest, receipt: changed }));
    await page.reload();
    expect(await reads(page, /Not valid.*changed after it was signed/s)).not.toContain("q2_sales");
  });

  test("an edit shows its faults beside their fields, and never changes a call under another reader", async () => {
    const site = await startSite({ model: true });
    site.model.script(calling("delete_db_record", { table: "orders", where: { id: 3 } }), DONE);
    const { runId, url } = await site.waiting("tidy up");
    const [ana, ben] = [await signIn(site, "U0ANA", { at: url }), await signIn(site, "U0BEN", { at: url })];
    await press(ana, "Edit");
    await ana.getByLabel("where").fill("{id: 4}");
    await press(ana, "Preview the edit");
    const faulty = ana.locator(":focus[aria-invalid=true]");
    expect(await faulty.inputValue()).toBe("{id: 4}");
    expect(await ana.locator(`#${await faulty.getAttribute("aria-describedby")}`).innerText()).toContain(
      "must be JSON",
    );
    await faulty.fill('{"id": 4}');
    await press(ana, "Preview the edit");
    await reads(ana, /Ana edited the arguments.*Monitor/s);

    expect(await reads(ben, /edited while you were reading/)).not.toContain("Monitor");
    await press(ben, "Approve");
    await reads(ben, /Monitor.*did not count/s);
    await press(ben, "Approve");
    await site.ended(runId);
    expect((await site.trace(runId)).filter(({ type }) => type === "order")).toMatchObject([
      { order: { call: { args: { where: { id: 4 } } } } },
    ]);
  });

  test.each([
    ["Unix", "\nfirst\nsecond\n"],
    ["Windows", "\r\nfirst\r\nsecond\r\n"],
  ])("an edit keeps a file's %s line ends, and its empty first line", async (_, content) => {
    const site = await startSite({ model: true });
    site.model.script(calling("write_file", { path: "list.txt", content }), DONE);
    const { runId, url } = await site.waiting("write it");
    const page = await signIn(site, "U0ANA", { at: `${url}/edit` });
    const field = page.getByLabel("content");
    await field.fill((await field.inputValue()).replace("second", "last"));
    await press(page, "Preview the edit");
    await press(page, "Approve");
    await site.ended(runId);
    expect(site.file("list.txt")).toBe(content.replace("second", "last"));
  });

  test("requested changes and answers reach the planner, and the requester can cancel", async () => {
    const site = await startSite({ model: true });
    site.model.script(
      calling("delete_file", { path: Q1 }),
      calling("ask_human", { question: "Which ones?", options: ["Q1", "Q2", "Q3"], multiple: true }),
      calling("ask_human", { question: "Why?" }),
      calling("delete_file", { path: "notes/todo.txt" }),
    );
    const { runId, url } = await site.waiting("tidy up");
    const ana = await signIn(site, "U0ANA", { at: url });
    await ana.getByLabel("Comment").fill("Ask first");
    await press(ana, "Request changes");

    const asker = await signIn(site, "U0ASKER");
    await press(asker, "Which ones?");
    await press(asker, "Answer");
    await reads(asker, /Give an answer first/);
    for (const option of ["Q1", "Q3"]) await asker.getByLabel(option).check();
    await press(asker, "Answer");
    await press(asker, "Back to the inbox");
    await press(asker, "Why?");
    await asker.getByLabel("Your answer").fill("They are old");
    await press(asker, "Answer");
    await press(asker, runId);
    await reads(asker, /Waiting for approval/);
    expect(toolResults(site.model.requests.at(-1)).map(({ content }) => content)).toEqual(
      [/Ask first/, /Q1.*Q3/s, /They are old/].map((pattern) => expect.stringMatching(pattern)),
    );
    await asker.getByText("Cancel the run").click();
    await press(asker, "Yes, cancel it");
    expect((await site.ended(runId)).status).toBe("cancelled");
  });

  test("an unknown outcome offers its own choices, and the timeline has the retry and the tokens", async () => {
    const ledger = join(scratchFolder(), "ledger");
    const script = fileURLToPath(new URL("../support/mcp-servers/ledger.mjs", import.meta.url));
    const site = await startSite({
      model: true,
      policy: "rules: [{ tool: bank__transfer, auto_approve: true }]",
      mcpServers: { bank: { command: process.execPath, args: [script], env: { LEDGER_FILE: ledger } } },
    });
    const usage = { input: 1200, output: 30 };
    site.model.script(
      { ...calling("bank__wire", { to: "nobody" }), usage },
      { ...calling("bank__transfer", { to: "acme", amount: 5, memo: "die" }), usage },
      { ...DONE, usage },
    );
    const { runId, url } = await site.waiting("pay acme");
    const page = await signIn(site, "U0ANA", { at: url });
    expect(await buttonsOf(page)).toEqual(["Run again", "It happened", "Stop"]);
    await press(page, "It happened");
    await press(page, runId);
    await reads(
      page,
      /All done\..*1,200 tokens in, 30 out.*bank__wire: no such tool.*Retry 1.*approved automatically.*outcome is unknown.*Confirmed as done by Ana.*3,600 in, 90 out/s,
    );
    await page.getByText("Arguments").first().click();
    await reads(page, /"to": "nobody"/);
    expect(readFileSync(ledger, "utf8").trim().split("\n")).toHaveLength(1);
  });

  test("markup and invisible characters from people, models and tools stay text", async () => {
    const text = '"></textarea></title><img src=x><b id=injected>\u202e';
    const site = await startSite({ model: true });
    site.slack.users.U0ANA.name = text;
    writeFileSync(join(site.workspace, "page.html"), text);
    const answer = `${text}\n\n![x](x.png) [safe](javascript:void(0)) [our bank](https://other.example.com)`;
    site.model.script(calling("write_file", { path: "page.html", content: `${text}\n${text}` }), { content: answer });
    const page = await signIn(site, "U0ANA", { at: "/runs" });
    await page.getByLabel("Give the agent a task").fill(text);
    await press(page, "Start");
    const run = new URL(page.url()).pathname;
    const path = `/approvals/${(await site.approval(run.slice("/runs/".length))).id}`;
    const inspect = async (...paths: string[]) => {
      for (const each of paths) {
        await page.goto(site.url + each);
        expect(await page.locator("#injected, main img, a[href^=javascript]").count(), each).toBe(0);
        expect(await page.locator("main").textContent()).toContain("<b id=injected>");
        expect(await page.locator("body").innerText()).not.toContain("\u202e");
      }
    };
    await inspect("/", "/runs", `${path}/edit`, path);
    await page.getByLabel("Comment").fill(text);
    await press(page, "Approve");
    await site.ended(run.slice("/runs/".length));
    await inspect(path, `${path}/receipt`, `/audit?q=${encodeURIComponent("<b id=injected>")}`, "/account", run);
    await reads(page, /our bank \(https:\/\/other.example.com\)/);
  });

  test("an admin makes a key that is shown once and works until it is revoked", async () => {
    const site = await startSite();
    const page = await signIn(site, "U0ANA", { at: "/keys" });
    await page.getByLabel("Name", { exact: true }).fill("nightly");
    await press(page, "Create the key");
    const key = await page.locator("#secret").innerText();
    const statuses = async () => [
      (await site.send("POST /approvals", { key, body: { action: "deploy" } })).status,
      (await site.send("POST /runs", { key, body: { task: "list the files" } })).status,
    ];
    expect(await statuses()).toEqual([201, 403]);
    await page.evaluate("setTimeout(() => location.reload())");
    expect(await reads(page, /^(?!.*Copy the key).*nightly/s)).not.toContain("hp_");
    await page.getByRole("listitem").filter({ hasText: "nightly" }).getByText("Revoke", { exact: true }).click();
    await press(page, "Yes, revoke nightly");
    expect(await statuses()).toEqual([401, 401]);
  });
});
