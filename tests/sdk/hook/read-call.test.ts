import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { AGENTS } from "../../../src/sdk/hook/agents.ts";
import { readCall } from "../../../src/sdk/hook/read-call.ts";
import { writeJson } from "../../../src/shared/base/json.ts";
import { scratchFolder } from "../../support/scratch.ts";

function read(name: string, input: object | string | Buffer) {
  const bytes = Buffer.from(typeof input === "string" || Buffer.isBuffer(input) ? input : JSON.stringify(input));
  const agent = AGENTS.find((one) => one.name === name);
  return readCall(agent, Readable.from([bytes]), new AbortController().signal);
}
const call = (tool_name: string, tool_input: unknown, more = {}) => ({ cwd: "/app", tool_name, tool_input, ...more });

test("a shell tool is <agent>__shell, with its description beside the arguments", async () => {
  expect(await read("claude", call("Bash", { command: "ls", description: "List", timeout: 5 }))).toEqual({
    action: "claude__shell",
    args: { command: "ls", timeout: 5 },
    resource: "/app",
    actor: "Claude Code",
    description: "List",
  });
});

test.each([
  ["gemini", "run_shell_command", { dir_path: "../etc" }, "/etc"],
  ["gemini", "run_shell_command", { dir_path: null }, "/app"],
  ["codex", "shell", { workdir: "/srv" }, "/srv"],
  ["codex", "Bash", {}, "/app"],
])("%s's %s with %j runs in %s", async (agent, tool, input, resource) => {
  expect(await read(agent, call(tool, { command: "ls", ...input }))).toMatchObject({
    action: `${agent}__shell`,
    resource,
  });
});

test("a call from a folder inside a project names the project's root", async () => {
  const root = scratchFolder();
  mkdirSync(join(root, ".git"));
  const ls = async (agent, tool, cwd, more) =>
    (await read(agent, call(tool, { command: "ls", ...more }, { cwd }))).root;
  expect(await ls("claude", "Bash", join(root, "infra/prod"))).toBe(root);
  expect(await ls("gemini", "run_shell_command", root, { dir_path: "/etc" })).toBe(root);
  expect(await ls("codex", "Bash", root)).toBeUndefined();
});

test("a list of words becomes a line that a shell reads as those words", async () => {
  const words = ["a b", "", "it's", "$HOME", "; ls", "*", "X=1", "~", "one\ntwo", "\\"];
  const { args } = await read("codex", call("shell", { command: ["printf", "%s\\0", ...words] }));
  expect(execFileSync("sh", ["-c", args.command], { encoding: "utf8" }).split("\0")).toEqual([...words, ""]);
});

test("any other tool keeps its name and all of its input, with exact numbers", async () => {
  const input = '{"command":["x"],"description":"A bug","id":9007199254740993}';
  const body = await read("claude", `\ufeff{"cwd":"/app","tool_name":"mcp__crm__add","tool_input":${input}}\r\n`);
  expect([body.action, body.description, writeJson(body.args)]).toEqual(["claude__mcp__crm__add", undefined, input]);
});

test("a tool that replaces a file sends its text now, if that is text and fits in the request", async () => {
  const cwd = scratchFolder();
  const files = { text: "old\n", binary: Buffer.from([0xff]), long: "\n".repeat(600_000) };
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(cwd, name), bytes);
  const replaced = async (file_path: string) =>
    (await read("gemini", call("write_file", { file_path, content: "new" }, { cwd }))).replaces;
  expect(await replaced("text")).toBe("old\n");
  for (const name of ["binary", "long", "missing", "."]) expect(await replaced(name)).toBeUndefined();
});

test.each([
  ["it is empty", ""],
  ["not a JSON object", '{"tool_name":'],
  ["not a JSON object", "[]"],
  ["not a JSON object", Buffer.from('{"tool_name":"Read","tool_input":{"a":"\xff"}}', "latin1")],
  ["no tool_name", { tool_input: {} }],
  ["tool_input is not an object", call("Read", "x")],
  ["no command", call("Bash", {})],
  ["no command", call("Bash", { command: ["rm", 1] })],
  ["event is not PreToolUse", call("Read", {}, { hook_event_name: "PostToolUse" })],
  ["cwd is not a path", call("Read", {}, { cwd: 1 })],
  ["workdir is not a path", call("shell", { command: "ls", workdir: 1 })],
  ["Split it into smaller calls", call("Write", { content: "x".repeat(2 ** 20) })],
])("bad input is refused: %s", async (reason, input) => {
  await expect(read("codex", input)).rejects.toThrow(reason);
});
