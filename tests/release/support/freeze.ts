// Drives a release into every state in which something can wait, kills it there, and gives all that it left behind.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { browser, codeOf, createPasskey, optionsIn, send, tokenIn } from "./clients.ts";
import { until } from "./program.ts";
import { dump } from "./redis.ts";
import { approvalIn, channelOf, FILES, setUpTeam, type Team } from "./team.ts";

type Recording = Team & { url: string; runs: Record<string, string>; forms: Record<string, object[]> };

export async function freeze() {
  const team = await setUpTeam();
  try {
    const startedAt = Date.now();
    await team.cli("restored");
    const [bot, worker] = await Promise.all([team.serve(["bot"]), team.serve(["worker"])]);
    const recording: Recording = { ...team, url: bot.url, runs: {}, forms: {} };
    const people = await signInAndEnrol(recording);
    await team.cli("audit", "archive", "archive.jsonl");
    const programs = await askThroughApi(recording);
    await endRuns(recording);
    await pauseRuns(recording, people, programs);
    const receipts = await collectReceipts(recording, people);
    await killWorkerMidway(recording, worker);
    await leaveWorkUndone(recording);
    await bot.kill();
    await team.redis.del(JOB_COUNTER);
    if (Date.now() - startedAt > 150_000) throw new Error("That took so long that timers are due. Record it again.");

    return {
      at: Date.now(),
      ...{ runs: recording.runs, ...people, ...programs, receipts },
      jwks: JSON.parse((await team.cli("jwks")).stdout),
      auditArchive: readFileSync(team.path("archive.jsonl"), "utf8"),
      auditExport: (await team.cli("audit", "export")).stdout,
      files: Object.fromEntries(FILES.map((name) => [name, team.file(name) ?? null])),
      slack: {
        channels: team.slack.channels,
        messages: [...team.slack.messages(), ...team.slack.messages({ from: "U0ASKER" })],
        forms: recording.forms,
      },
      redis: await dump(team.redis),
    };
  } catch (error) {
    console.error(team.logs().slice(-4000));
    throw error;
  } finally {
    await team.close();
  }
}

/** BullMQ counts a queue's jobs here before it adds one, so while this is not a number, jobs stay owed. */
const JOB_COUNTER = "holdpoint:queue:runs:id";

function openChannel({ slack }: Recording, name: string) {
  const members = ["U0BOT", "U0ASKER", "U0ANA", "U0BEN", "U0CARA", "U0DAN"];
  slack.channels[channelOf(name)] = { name: name.toLowerCase(), members };
  return channelOf(name);
}

async function submit(recording: Recording, name: string, user = "U0ASKER") {
  const { body } = await recording.slack.command({ user, channel: openChannel(recording, name), text: `case ${name}` });
  recording.runs[name] = /run_\w+/.exec(body.text)?.[0];
}

async function pause(recording: Recording, name: string) {
  await submit(recording, name);
  return recording.card(channelOf(name));
}

async function click(recording: Recording, name: string, button: string, user = "U0ANA") {
  await recording.slack.click({ user, message: await recording.card(channelOf(name)), button });
}

/** Does something that opens a modal or turns its page, and keeps the view as it was sent. */
async function keepForm({ slack, forms }: Recording, name: string, act: () => Promise<unknown>) {
  const from = slack.calls.length;
  await act();
  const isModal = ({ method, result }) => ["views.open", "views.update"].includes(method) && result?.ok;
  const { args } = await until(() => slack.calls.slice(from).find(isModal), `the form of ${name}`);
  forms[name] = [...(forms[name] ?? []), args.view];
}

async function signInAndEnrol({ url, slack, cli, marked }: Recording) {
  const link = async (person: string) => tokenIn((await cli("login", "--for", person)).stdout);
  const slackLink = async (user: string) =>
    tokenIn(JSON.stringify((await slack.command({ user, text: "login" })).body));
  const [ana, ben, cara] = [browser(url), browser(url), browser(url)];
  await ana.signIn(await link("ana@example.com"));
  await ben.signIn(await link("ben@example.com"));
  await cara.signIn(await slackLink("U0CARA"));

  async function addApp(person: typeof ben, how: string) {
    let secret = "";
    await person.submit("/account/totp", (html) => {
      [, secret] = /secret=(\w+)/.exec(html);
      return { do: how, new_code: codeOf(secret, Date.now()) };
    });
    return secret;
  }
  const totp = { ben: await addApp(ben, "add"), cara: await addApp(cara, "ask") };
  const enrolment = approvalIn(await until(() => marked(/\/card/)[0], "the card of the enrolment"));
  let created: ReturnType<typeof createPasskey>;
  await ana.submit("/account/passkey", (html) => {
    created = createPasskey(optionsIn(html, "data-create"));
    return { do: "add", attestation: created.attestation };
  });
  const terminal = await send(url, "POST /desk/v1/sign-in", { body: { link: await link("U0BEN") } });
  return {
    ...{ totp, enrolment, passkey: created.passkey },
    sessions: { ana: ana.cookie(), cara: cara.cookie(), benTerminal: terminal.body.token },
    links: { operator: await link("ben@example.com"), slack: await slackLink("U0BEN") },
  };
}

async function askThroughApi({ url, slack, cli, marked }: Recording) {
  const newKey = async (...args: string[]) => (await cli("keys", "create", ...args)).stdout.trim();
  const keys = {
    live: await newKey("deploy-bot", "--owner", "asker@example.com", "--scopes", "approvals,runs"),
    revoked: await newKey("old-bot"),
  };
  await cli("keys", "revoke", "old-bot");
  const api = async (request: string, body?: object, key = "") =>
    (await send(url, request.replace(" ", " /api/v1"), { token: keys.live, body, headers: { "idempotency-key": key } }))
      .body;
  const cardWith = (text: string) =>
    until(() => marked(/\/card/, slack.dmChannel("U0ANA")).find((card) => JSON.stringify(card).includes(text)), text);
  const press = async (text: string, button: string) =>
    slack.click({ user: "U0ANA", message: await cardWith(text), button });

  const external: Record<string, { body: object; reply: { id: string } }> = {};
  for (const name of ["pending", "halfQuorum", "approved", "consumed", "denied", "cancelled", "forSdk"]) {
    const body = { action: "deploy", args: { name }, ...(name === "halfQuorum" && { min_approvals: 2 }) };
    const { id } = await api("POST /approvals", body, `ask ${name}`);
    if (["halfQuorum", "approved", "consumed", "forSdk"].includes(name)) await press(id, "Approve");
    if (name === "denied") await press(id, "Deny");
    if (name === "cancelled") await api(`POST /approvals/${id}/cancel`);
    if (name === "consumed") await api(`POST /approvals/${id}/consume`, { args: { name } }, "use once");
    external[name] = { body, reply: await api(`GET /approvals/${id}`) };
  }
  await cardWith(external.pending.reply.id);

  const keyRequests = {};
  for (const name of ["pending", "approved"]) {
    const reply = await api("POST /bootstrap", { email: "ana@example.com", client_name: `${name} agent` });
    keyRequests[name] = { id: reply.bootstrap_id, approval: approvalIn(await cardWith(reply.user_code)) };
    if (name === "approved") await press(reply.user_code, "Approve");
  }
  return { keys, external, keyRequests };
}

async function endRuns(recording: Recording) {
  const { slack, runs, answer } = recording;
  for (const name of ["completed", "denied", "cancelled"]) await pause(recording, name);
  await click(recording, "completed", "Approve");
  await click(recording, "denied", "Deny");
  await slack.command({ user: "U0ASKER", text: `cancel ${runs.cancelled}` });
  runs.local = JSON.parse((await recording.cli("run", "--json", "case local")).stdout).id;
  await submit(recording, "expired");
  await submit(recording, "failed");
  await slack.mention({ user: "U0ASKER", channel: openChannel(recording, "thread"), text: "case thread" });
  for (const name of ["completed", "denied", "cancelled", "expired", "failed", "thread"]) await answer(channelOf(name));
}

async function pauseRuns(recording: Recording, { sessions }, { keys }) {
  const { url, slack, runs, card, path, marked } = recording;
  const waiting = [
    ...["deleteFile", "writeFile", "updateRow", "deleteRow", "askedAgain", "deny", "redacted", "masked", "large"],
    ...["changes", "edit", "comment", "halfQuorum", "code", "passkey", "release", "withhold", "expiring", "escalating"],
    ...["option", "options", "freeText", "terminal", "cancelLater", "retried"],
    ...["approved", "deniedNotResumed", "answered", "editing", "cancelRequested", "storedVote"],
  ];
  for (const name of waiting) await pause(recording, name);
  await click(recording, "halfQuorum", "Approve");
  writeFileSync(path("workspace", "askedAgain.txt"), "changed meanwhile\n");
  await click(recording, "askedAgain", "Approve");
  await card(channelOf("askedAgain"), /changed meanwhile[\s\S]*\[Approve\]/);

  writeFileSync(path("die"), "");
  for (const name of ["happened", "runAgain", "stop"]) await pause(recording, name);
  rmSync(path("die"));

  const buttons = {
    changes: "Request changes",
    edit: "Edit",
    options: "Answer",
    freeText: "Answer",
    large: "View all",
  };
  for (const [name, button] of Object.entries({ code: "Approve", ...buttons })) {
    const user = { code: "U0BEN", options: "U0ASKER", freeText: "U0ASKER" }[name] ?? "U0ANA";
    await keepForm(recording, name, () => click(recording, name, button, user));
  }
  const next = () => slack.buttonsOf(slack.modal("U0ANA")).find((label) => /Next/.test(label));
  while (next()) await keepForm(recording, "large", () => slack.click({ user: "U0ANA", button: next() }));
  const message = await card(channelOf("comment"));
  await keepForm(recording, "comment", () => slack.select({ user: "U0ANA", message, option: "Decide with a comment" }));

  runs.api = (await send(url, "POST /api/v1/runs", { token: keys.live, body: { task: "case api" } })).body.id;
  const { location } = await browser(url, sessions.cara).submit("/runs", () => ({ task: "case web" }));
  [runs.web] = /run_\w+/.exec(location);
  for (const task of ["case api", "case web"])
    await until(() => marked(/\/card/, slack.dmChannel("U0ANA")).some((dm) => slack.textOf(dm).includes(task)), task);

  // One card never reaches Slack. Another does, but the bot gets no reply, and cannot look for it.
  for (const name of ["unposted", "replyLost"]) {
    const inChannel = { times: Infinity, when: ({ channel }) => channel === channelOf(name) };
    const isCard = (args) => inChannel.when(args) && JSON.stringify(args.blocks).includes("/card");
    const fault = slack.fail(
      "chat.postMessage",
      { kind: "http", after: name === "replyLost" },
      { ...inChannel, when: isCard },
    );
    fault.arrived.then(() =>
      ["history", "replies"].map((way) => slack.fail(`conversations.${way}`, { kind: "http" }, inChannel)),
    );
    await submit(recording, name);
    await fault.arrived;
  }
}

async function collectReceipts({ url, marked }: Recording, { sessions }) {
  const receipts = {};
  for (const name of ["completed", "denied", "cancelled"]) {
    const id = approvalIn(marked(/\/card/, channelOf(name))[0]);
    receipts[name] = { id, file: (await browser(url, sessions.ana).get(`/approvals/${id}/receipt.json`)).body };
  }
  return receipts;
}

async function killWorkerMidway(recording: Recording, worker) {
  const { model, path, executions } = recording;
  writeFileSync(path("hang"), "");
  await submit(recording, "claimed");
  await until(() => executions("claimed").length > 0);
  const asked = model.requests.length;
  model.script({ hang: true });
  await submit(recording, "planning");
  await until(() => model.requests.length > asked);
  await worker.kill();
}

/** With no worker, what people do now is stored, and goes no further. */
async function leaveWorkUndone(recording: Recording) {
  const { slack, runs, redis } = recording;
  await submit(recording, "queued");
  await click(recording, "approved", "Approve");
  await click(recording, "deniedNotResumed", "Deny");
  await slack.command({ user: "U0ASKER", text: `cancel ${runs.cancelRequested}` });
  await keepForm(recording, "answered", () => click(recording, "answered", "Answer", "U0ASKER"));
  await slack.submit({ user: "U0ASKER", values: { "Your answer": "the far west" } });
  await keepForm(recording, "editing", () => click(recording, "editing", "Edit"));
  await slack.submit({ user: "U0ANA", values: { change: "edited earlier" } });
  await recording.card(channelOf("editing"), /^(?![\s\S]*\[Approve\])/);

  await redis.set(JOB_COUNTER, "not a number");
  await submit(recording, "owed");
  slack.fail("users.info", { kind: "hang" }, { times: Infinity });
  await submit(recording, "storedTask", "U0DAN");
  await click(recording, "storedVote", "Approve", "U0BEN");
  await until(async () => (await redis.keys("holdpoint:request:*")).length === 2, "two stored requests");
}
