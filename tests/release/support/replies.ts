// Uses every route and every command that prints data, and notes the shape of each reply.
import { browser, send, tokenIn } from "./clients.ts";
import { holdpoint, until } from "./program.ts";
import { connectMcp } from "./surface.ts";
import { setUpTeam, type Team } from "./team.ts";

/** Programs compare these fields' values. Of all others only the type is noted. */
const LITERAL = ["status", "code", "valid", "type", "kind", "verdict", "effect", "role", "kty", "crv", "alg", "use"];

/** Each path in a value, with the types that are found there. */
function shapeOf(value, at = "$", shape: Record<string, unknown[]> = {}) {
  const type = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  const isLiteral = LITERAL.includes(at.split(".").at(-1)) && typeof value !== "object";
  if (value !== undefined) shape[at] = [...new Set([...(shape[at] ?? []), isLiteral ? `= ${value}` : type])];
  if (type === "array") for (const item of value) shapeOf(item, `${at}[]`, shape);
  if (type === "object") for (const key of Object.keys(value)) shapeOf(value[key], `${at}.${key}`, shape);
  // A receipt's payload is JSON in a string.
  if (at.endsWith(".payload") && type === "string") shapeOf(JSON.parse(value), `${at}()`, shape);
  return shape;
}

export async function readReplies() {
  const team = await setUpTeam();
  try {
    const replies: Record<string, object> = {};
    const [{ url }, worker, created] = await Promise.all([
      team.serve(["bot"], { SLACK_APP_TOKEN: undefined, SLACK_SIGNING_SECRET: team.slack.signingSecret }),
      team.serve(["worker", "--health-port", "0"]),
      team.cli("keys", "create", "tour", "--owner", "asker@example.com", "--scopes", "approvals,runs"),
    ]);
    const note = async (name: string, sent) => {
      const { status, type, body, ...rest } = await sent;
      replies[name] = { status, type, body: shapeOf(body) };
      return { body, ...rest };
    };
    const tour = { ...team, url, note, replies, key: created.stdout.trim() };
    for (const path of ["/healthz", "/readyz"]) await note(`worker GET ${path}`, send(worker.url, `GET ${path}`));
    team.slack.useHttp(`${url}/slack/events`);
    await note("POST /slack/events", team.slack.verifyUrl());
    await tourRoutes(tour);
    await Promise.all([tourMcp(tour), tourCommands(tour), tourVariables(tour)]);

    const { text } = await note("GET /metrics", send(url, "GET /metrics"));
    const labels = [...text.matchAll(/^(\w+)\{(.*)\}/gm)].flatMap(([, name, all]) =>
      all.match(/\w+(?==")/g).map((label) => `${name}{${label}}`),
    );
    replies.metrics = { names: text.match(/(?<=^# TYPE ).*/gm), labels: [...new Set(labels)] };
    return JSON.parse(JSON.stringify(replies));
  } finally {
    await team.close();
  }
}

type Tour = Team & { url: string; key: string; replies: Record<string, object>; note(name: string, sent) };

async function tourRoutes(tour: Tour) {
  const { url, key, note, slack } = tour;
  /** Ids in the path are left out of the name under which the reply is noted. */
  const named = (request: string, when = "") => `${request.replace(/\b(apr|run)_\w+/, ":id")} ${when}`.trim();
  const api = async (request: string, when = "", body = undefined, token = key) => {
    const full = request.replace(" ", " /api/v1");
    return (await note(named(full, when), send(url, full, { token, body }))).body;
  };
  const link = async () => tokenIn(JSON.stringify((await slack.command({ user: "U0ANA", text: "login" })).body));
  for (const path of ["/healthz", "/readyz", "/.well-known/jwks.json"])
    await note(`GET ${path}`, send(url, `GET ${path}`));

  const signIn = send(url, "POST /desk/v1/sign-in", { body: { link: await link() } });
  const { token } = (await note("POST /desk/v1/sign-in", signIn)).body;
  const desk = (request: string, when = "", body = undefined) => {
    const full = request.replace(" ", " /desk/v1");
    return note(named(full, when), send(url, full, { token, body }));
  };

  const args = { service: "billing" };
  const texts = {
    resource: "billing",
    actor: "ci",
    title: "Deploy",
    description: "It is ready.",
    metadata: { by: "ci" },
  };
  const terms = { approvers: ["U0ANA"], min_approvals: 1, expires_in: "4h" };
  const { id } = await api("POST /approvals", "", { action: "deploy", args, ...texts, ...terms });
  await api(`GET /approvals/${id}`, "pending");
  await api(`GET /approvals/${id}/verify`, "pending");
  await api(`POST /approvals/${id}/consume`, "pending", {});
  await desk("GET /inbox");
  const { revision } = (await desk(`GET /approvals/${id}`, "pending")).body;
  await desk(`POST /approvals/${id}/reveal`);
  await desk(`POST /approvals/${id}/act`, "counted", { revision, deed: { type: "approve", comment: "Fine." } });
  await desk(`POST /approvals/${id}/act`, "refused", { revision, deed: { type: "deny" } });
  await desk(`GET /approvals/${id}?unlike=none`, "approved");
  await api(`GET /approvals/${id}?wait=30`, "approved");
  await api(`GET /approvals/${id}/verify`, "approved");
  await api(`POST /approvals/${id}/consume`, "with other arguments", { args: {} });
  await api(`POST /approvals/${id}/consume`, "approved", { args });
  await api(`POST /approvals/${id}/consume`, "again", { args });
  await api(`POST /approvals/${id}/cancel`, "approved");
  await api(`POST /approvals/${(await api("POST /approvals", "bare", { action: "deploy" })).id}/cancel`, "pending");
  await api("POST /approvals", "allowed by a rule", { action: "restart" });
  await api("POST /approvals", "denied by a rule", { action: "drop" });
  await api("POST /approvals", "malformed", { action: 5 });
  await api("POST /approvals", "with a stranger as approver", { action: "deploy", approvers: ["U0DAN"] });
  await api("POST /approvals", "with no key", { action: "deploy" }, "");
  await api("GET /approvals/apr_000000000000", "unknown");
  await api(`DELETE /approvals/${id}`);
  const asked = await api("POST /bootstrap", "", { email: "ana@example.com", client_name: "tour" }, "");
  await note("GET /api/v1/bootstrap/:id/status", send(url, `GET /api/v1/bootstrap/${asked.bootstrap_id}/status`));

  const run = (await api("POST /runs", "", { task: "case writeFile" })).id;
  const inbox = async () => (await send(url, "GET /desk/v1/inbox", { token })).body;
  const waiting = await until(async () => (await inbox()).find(({ runId }) => runId === run));
  await desk(`GET /approvals/${waiting.id}`, "of a run");
  await api(`GET /runs/${run}`, "waiting");

  const ana = browser(url);
  const page = (request: string, sent) => note(named(request), sent);
  await page("GET / signed out", ana.get("/"));
  const webLink = await link();
  await page("GET /sign-in/:token", ana.get(`/sign-in/${webLink}`));
  await page("POST /sign-in/:token", ana.signIn(webLink));
  for (const path of [
    ...["/", "/changes", "/audit", "/keys", "/account", "/account/totp", "/account/passkey"],
    ...["/runs", "/runs/changes", `/runs/${run}`, `/runs/${run}/changes`],
    ...["", "/changes", "/edit"].map((rest) => `/approvals/${waiting.id}${rest}`),
    ...["/receipt", "/receipt.json"].map((rest) => `/approvals/${id}${rest}`),
  ])
    await page(`GET ${path}`, ana.get(path));
  const post = (path: string, fields: object, from = path) =>
    page(
      `POST ${path}`,
      ana.submit(from, () => fields, path),
    );
  await post(`/approvals/${waiting.id}`, { do: "approve" });
  await until(async () => (await api(`GET /runs/${run}`, "completed")).status === "completed");
  await post(`/approvals/${waiting.id}/edit`, {}, "/runs");
  await post("/account/totp", { do: "add", new_code: "none" });
  await post("/keys", { name: "from the page", scope: "approvals" });
  const keyId = /keys\/(\w+)\/revoke/.exec((await ana.get("/keys")).text.split("from the page")[1])[1];
  await note(
    "POST /keys/:id/revoke",
    ana.submit("/keys", () => ({}), `/keys/${keyId}/revoke`),
  );
  const { location } = await post("/runs", { task: "case web" });
  await post(`${location}/cancel`, {}, "/runs");
  const ending = () => tour.cli("audit", "export", "--event", "run.ended", "--run", location.split("/").at(-1));
  await until(async () => (await ending()).stdout.includes("cancelled"), "the end of the cancelled run");
  await post("/sign-out", {}, "/runs");
  await desk("POST /sign-out");
  await desk("GET /inbox", "signed out");
}

async function tourMcp({ url, key, folder, replies }: Tour) {
  const env = { HOLDPOINT_URL: url, HOLDPOINT_API_KEY: key };
  const noteResult = (name: string, { isError = false, content }) => {
    const { text } = content[0];
    const body = text.startsWith("{") ? JSON.parse(text) : undefined;
    replies[`mcp ${name}`] = { isError, body: shapeOf(body) };
    return body;
  };
  const client = await connectMcp(["mcp"], folder, env);
  try {
    const call = async (name: string, when: string, args: object) =>
      noteResult(`${name} ${when}`, await client.callTool({ name, arguments: { ...args } }));
    const approved = await call("request_approval", "approved", { action: "restart" });
    await call("verify_approval", "approved", { id: approved.id });
    await call("request_approval", "denied", { action: "drop" });
    const { id } = await call("request_approval", "pending", { action: "deploy", wait_seconds: 1 });
    await call("cancel_approval", "pending", { id });
    await call("wait_for_approval", "cancelled", { id });
  } finally {
    await client.close();
  }
}

async function tourCommands({ cli, replies }: Tour) {
  const noteJson = async (...args: string[]) => {
    const { code, stdout } = await cli(...args);
    replies[`holdpoint ${args.join(" ")}`] = { code, body: shapeOf(JSON.parse(stdout)) };
    return JSON.parse(stdout);
  };
  await noteJson("keys", "list", "--json");
  await noteJson("jwks");
  await noteJson("policy", "check", "--json");
  await noteJson("policy", "explain", "ops__quorum", '{"change": "one"}', "--confidence", "0.5", "--json");
  await noteJson("run", "--json", "case local");
  await noteJson("manifest", "--http");
  const [csv, jsonl] = await Promise.all([cli("audit", "export", "--format", "csv"), cli("audit", "export")]);
  replies["audit columns"] = { ...csv.stdout.split(/\r?\n/)[0].split(",") };
  for (const entry of jsonl.stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))) {
    const name = `audit ${entry.event ?? "seal"}`;
    replies[name] = shapeOf(entry, "$", replies[name] as never);
  }
}

/** For each variable with a rule: a value that it takes, and one that it refuses by name. */
const VALUES = {
  SLACK_BOT_TOKEN: ["xoxb-1", "none"],
  SLACK_APP_TOKEN: ["xapp-1", "none"],
  SLACK_COMMAND: ["/ops", "two words"],
  OPENAI_API_KEY: ["sk-1", "two words"],
  HOLDPOINT_MODEL_TIMEOUT: ["90s", "soon"],
  HOLDPOINT_MODEL_CONTEXT: ["2000", "none"],
  PORT: ["0", "none"],
  LOG_LEVEL: ["warning", "none"],
  HOLDPOINT_PUBLIC_URL: ["https://holdpoint.example.com/base", "none"],
  HOLDPOINT_APPROVAL_CHANNEL: ["C0APPROVALS", "none"],
  HOLDPOINT_DATABASE_URL: ["app.db", "other://none"],
  HOLDPOINT_MAX_RETRIES: ["0", "none"],
  HOLDPOINT_MAX_STEPS: ["10000", "none"],
  HOLDPOINT_CONCURRENCY: ["1000", "none"],
  HOLDPOINT_MAX_RUNS_PER_PERSON: ["100000", "none"],
  HOLDPOINT_RETENTION: ["30 days", "none"],
  HOLDPOINT_API_RATE_LIMIT: ["1000000", "none"],
  HITL_AUTO_APPROVE: ["1", "perhaps"],
  HITL_AUTO_DENY: ["false", "perhaps"],
  HOLDPOINT_API_KEY: ["hp_1", "two words"],
  HOLDPOINT_EMAIL: ["ana@example.com", "none"],
  HOLDPOINT_SECRET: ["sixteen letters.", "short"],
};

async function tourVariables({ env, folder, replies }: Tour) {
  const withValues = (at: number) => {
    const values = Object.fromEntries(Object.entries(VALUES).map(([name, pair]) => [name, pair[at]]));
    return holdpoint(["jwks"], folder, { ...env, ...values });
  };
  const [good, bad] = await Promise.all([withValues(0), withValues(1)]);
  replies["good variables"] = { code: good.code };
  replies["bad variables"] = { code: bad.code, named: Object.keys(VALUES).filter((name) => bad.stderr.includes(name)) };
}
