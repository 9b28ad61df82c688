// The installation in which a store is frozen and thawed: its policy, its data, and what its model does with each task.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import Database from "libsql";
import { PUBLIC_URL } from "./clients.ts";
import { install } from "./installation.ts";
import { type Env, until } from "./program.ts";

export type Team = Awaited<ReturnType<typeof setUpTeam>>;

const POLICY = `
admins: [ana@example.com]
rules:
  - { tool: ops__auto, auto_approve: true }
  - { tool: ops__quorum, min_approvals: 2 }
  - { tool: ops__coded, require: totp }
  - { tool: ops__signed, require: passkey }
  - { tool: ops__reviewed, require_approval: false, review_result: true }
  - { tool: ops__urgent, timeout: 1s }
  - { tool: ops__brief, timeout: 170s }
  - { tool: ops__escalated, remind_after: 160s, escalate: { after: 170s, to: [U0CARA] } }
  - { tool: ops__apply, require_approval: true, redact_fields: [iban] }
  - { tool: restart, auto_approve: true }
  - { tool: drop, deny: true }
`;

export const FILES = ["completed.txt", "deleteFile.txt", "writeFile.txt", "askedAgain.txt", "approved.txt"];
export const IBAN = "DE89370400440532013000";
export const TOKEN = `ghp_${"a1B2c3D4e5F6".repeat(3)}`;

const ask = (args: object) => ({ tool: "ask_human", args: { question: "Which region?", ...args } });
const ops = (tool: string, args = {}) => ({ tool: `ops__${tool}`, args });

/** The call that the model makes for the task `case <name>`. Any other name calls `ops__apply`. */
const CALLS = {
  completed: { tool: "delete_file", args: { path: "completed.txt" } },
  deleteFile: { tool: "delete_file", args: { path: "deleteFile.txt" } },
  approved: { tool: "delete_file", args: { path: "approved.txt" } },
  askedAgain: { tool: "delete_file", args: { path: "askedAgain.txt" } },
  writeFile: { tool: "write_file", args: { path: "writeFile.txt", content: "new text\n" } },
  updateRow: { tool: "update_db", args: { table: "orders", where: { id: 1 }, set: { status: "shipped" } } },
  deleteRow: { tool: "delete_db_record", args: { table: "orders", where: { id: 2 } } },
  redacted: ops("apply", { iban: IBAN }),
  masked: ops("apply", { note: TOKEN }),
  large: ops("apply", { note: Array.from({ length: 2500 }, (_, at) => `line ${at} of a long note`).join("\n") }),
  halfQuorum: ops("quorum"),
  code: ops("coded"),
  passkey: ops("signed"),
  release: ops("reviewed"),
  withhold: ops("reviewed"),
  expired: ops("urgent"),
  expiring: ops("brief"),
  escalating: ops("escalated"),
  ...Object.fromEntries(
    [
      "happened",
      "runAgain",
      "stop",
      "claimed",
      "planning",
      "queued",
      "owed",
      "storedTask",
      "thread",
      "followUp",
      "local",
    ].map((name) => [name, ops("auto")]),
  ),
  option: ask({ options: ["north", "south"] }),
  options: ask({ options: ["north", "south", "east"], multiple: true }),
  freeText: ask({}),
  answered: ask({}),
};

export async function setUpTeam(more: Env = {}) {
  const installation = await install(POLICY, {
    HOLDPOINT_PUBLIC_URL: PUBLIC_URL,
    HOLDPOINT_WORKSPACE: "workspace",
    HOLDPOINT_DATABASE_URL: "app.db",
    HOLDPOINT_MCP_CONFIG: "mcp.json",
    ...more,
  });
  const { folder, slack, model } = installation;
  const path = (...names: string[]) => join(folder, ...names);
  const server = {
    command: process.execPath,
    args: [fileURLToPath(new URL("ops-server.mjs", import.meta.url)), folder],
  };
  writeFileSync(path("mcp.json"), JSON.stringify({ mcpServers: { ops: server } }));
  writeFileSync(path("executions"), "");
  mkdirSync(path("workspace"));
  for (const name of FILES) writeFileSync(path("workspace", name), "old text\n");
  const database = new Database(path("app.db"));
  database.exec(`CREATE TABLE orders (id INTEGER PRIMARY KEY, status TEXT);
    INSERT INTO orders VALUES (1, 'paid'), (2, 'paid'), (3, 'paid')`);
  database.close();

  /** The messages of the latest request that the model got for each case, as JSON. */
  const seenByModel: Record<string, string> = {};
  model.respondWith(({ messages }) => {
    const at = messages.findLastIndex(({ role, content }) => role === "user" && /\bcase \w+/.test(content ?? ""));
    const [, name] = /\bcase (\w+)/.exec(messages[at].content);
    seenByModel[name] = JSON.stringify(messages);
    if (name === "failed") return { status: 400 };
    const results = messages.slice(at).filter(({ role }) => role === "tool").length;
    if (name === "retried" && results === 0) return { calls: [{ tool: "read_file", args: { path: "missing.txt" } }] };
    if (results > (name === "retried" ? 1 : 0)) return { content: `Finished ${name}.` };
    const { tool, args } = CALLS[name] ?? ops("apply");
    return { calls: [{ tool, args: tool.startsWith("ops__") ? { change: name, ...args } : args }] };
  });

  const marked = (mark: RegExp, channel?: string) =>
    slack.messages({ channel }).filter(({ blocks }) => mark.test(blocks[0]?.block_id ?? ""));
  return {
    ...{ ...installation, path, seenByModel, marked },
    file: (name: string) =>
      existsSync(path("workspace", name)) ? readFileSync(path("workspace", name), "utf8") : undefined,
    /** The arguments of each time that the ops server really ran a change. */
    executions: (change: string) =>
      readFileSync(path("executions"), "utf8")
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .filter((args) => args.change === change),
    /** The newest card in a channel, once it reads like `pattern`. */
    card: (channel: string, pattern = /./) =>
      until(
        () => marked(/\/card/, channel).findLast((card) => pattern.test(slack.textOf(card))),
        `a card in ${channel}`,
      ),
    /** The text of the latest answer in a channel, once there are `count` of them. */
    answer: async (channel: string, count = 1) =>
      slack.textOf(await until(() => marked(/\/answer/, channel)[count - 1], `an answer in ${channel}`)),
  };
}

/** Each case has a channel of its own. */
export const channelOf = (name: string) => `C0${name.toUpperCase()}`;

export const approvalIn = (card) => card.blocks[0].block_id.split("/")[0] as string;
