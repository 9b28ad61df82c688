import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { onTestFinished } from "vitest";
import { Holdpoint } from "../../src/sdk/index.ts";
import { startApi } from "./api.ts";
import { MAIN } from "./cli.ts";
import { until, type WorldOptions } from "./world.ts";

/** A running server whose cards go to one channel, a client for it, and people to decide. */
export async function startSdk(options: WorldOptions = {}) {
  const api = await startApi({ ...options, env: { HOLDPOINT_APPROVAL_CHANNEL: "C0APPROVALS", ...options.env } });
  const seen = new Set<string>();
  const cards = () => api.slack.messages().filter(({ blocks }) => /^apr_\w+\/card/.test(blocks[0]?.block_id ?? ""));
  const idOf = (card) => card.blocks[0].block_id.split("/")[0] as string;

  /** The next card that the test has not looked at yet. */
  async function asked(pattern = /./) {
    const card = await until(() => cards().find((one) => !seen.has(idOf(one)) && pattern.test(api.slack.textOf(one))));
    const id = idOf(card);
    seen.add(id);
    const click = (button: string, user: string) => api.slack.click({ user, message: card, button }).then(() => id);
    return {
      id,
      text: api.slack.textOf(card),
      approve: (user = "U0ANA") => click("Approve", user),
      deny: (user = "U0BEN") => click("Deny", user),
    };
  }

  return {
    ...api,
    asked,
    cardCount: () => cards().length,
    holdpoint: new Holdpoint({ url: api.url, apiKey: api.key, onPending() {} }),
    clientEnv: { HOLDPOINT_URL: api.url, HOLDPOINT_API_KEY: api.key },
    approve: async (pattern?: RegExp) => (await asked(pattern)).approve(),
    deny: async (pattern?: RegExp) => (await asked(pattern)).deny(),
    reply: async (id: string) => (await api.send(`GET /approvals/${id}`)).body,
    jwks: async () => (await fetch(`${api.url}/.well-known/jwks.json`)).json(),
  };
}

/** What a promise rejects with. It can be awaited late without counting as unhandled. */
export function failureOf(promise: Promise<unknown>) {
  return promise.then(
    (value) => new Error(`It did not fail, and gave ${JSON.stringify(value)}`),
    (error) => error,
  );
}

type Answer = { status: number; body: string; headers?: Record<string, string> };
type Meddle = (request: string, pass: (body?: string) => Promise<Answer>) => Promise<Answer | "drop"> | Answer;

/** A faulty network in front of `target`. `meddle` gets "POST /path", and may pass it on, answer it, or drop it. */
export async function startRelay(target: string, meddle: Meddle) {
  const server = createServer(async (request, response) => {
    const sent = await text(request);
    const { "content-length": _, ...headers } = request.headers as Record<string, string>;
    const pass = async (body = sent) => {
      const reply = await fetch(target + request.url, { method: request.method, headers, body: body || undefined });
      return { status: reply.status, body: await reply.text() };
    };
    const answer = await Promise.resolve(meddle(`${request.method} ${request.url}`, pass)).catch(() => "drop" as const);
    if (answer === "drop") response.destroy();
    else response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** The official MCP client, connected to the built command. */
export async function connectMcp(
  args: string[],
  { cwd, env, client = new Client({ name: "test", version: "1" }) }: { cwd: string; env: object; client?: Client },
) {
  const transport = new StdioClientTransport({
    ...{ command: process.execPath, args: [MAIN, ...args], cwd, stderr: "pipe" },
    env: { HOME: cwd, ...env },
  });
  const output = { stderr: "" };
  transport.stderr?.on("data", (chunk) => {
    output.stderr += chunk;
  });
  onTestFinished(() => client.close());
  await client.connect(transport);
  const call = (name: string, values = {}, options = {}) =>
    client.callTool({ name, arguments: values }, undefined, options);
  return { client, output, call };
}

export const textOf = (result) => result.content.map((part) => part.text).join("\n") as string;
