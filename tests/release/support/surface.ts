// Reads what a built checkout offers to other programs. The recorder and the tests both use it.
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import type { Installation } from "./installation.ts";
import { CHECKOUT, type Env, holdpoint, launch, MAIN, readShipped, until } from "./program.ts";

/** Each command's arguments and flags, as its help gives them. */
export async function readCommands(folder: string, path: string[] = []) {
  const { stdout } = await holdpoint([...path, "--help"], folder);
  const help = stdout.replace(/\n {3,}/g, " ");
  const flags = [...help.matchAll(/^ {2}((?:-\w, )?--[\w-]+)(?: ([<[])\S+)?(.*)/gm)].flatMap(
    ([, names, value, rest]) => {
      const choices = /choices: ((?:"[^"]*"(?:, )?)+)/.exec(rest)?.[1].match(/[^", ]+/g) ?? undefined;
      const flag = { value: { "<": "required", "[": "optional" }[value] ?? "none", choices };
      return names.split(", ").map((name) => [name, { ...flag, default: /default: "(.*)"\)/.exec(rest)?.[1] }]);
    },
  );
  const usage = help.split("\n")[0].match(/[<[][\w.]+[>\]]/g) ?? [];
  const names = [...help.replace(/^Arguments:\n(.+\n)*/m, "").matchAll(/^ {2}(?!help\b)([a-z][\w-]*)/gm)];
  const commands = {
    [["holdpoint", ...path].join(" ")]: {
      arguments: usage
        .filter((word) => !["[options]", "[command]"].includes(word))
        .map((word) => ({ required: word.startsWith("<"), many: word.includes("...") })),
      flags: JSON.parse(JSON.stringify(Object.fromEntries(flags))),
    },
  };
  return Object.assign(
    commands,
    ...(await Promise.all(names.map(([, name]) => readCommands(folder, [...path, name])))),
  );
}

export const readVariables = () => [...new Set(readShipped(".env.example").match(/(?<=^(# )?)[A-Z][A-Z_]+(?==)/gm))];

export const readPolicySchema = () => JSON.parse(readShipped("policy.schema.json"));

/** What each entry of the package exports: its type and, for a class, its ancestors and methods. */
export async function readExports() {
  const script = `
    const ancestors = (type) => (type?.name ? [type.name, ...ancestors(Object.getPrototypeOf(type))] : []);
    const found = {};
    for (const entry of ${JSON.stringify(Object.keys(JSON.parse(readShipped("package.json")).exports))}) {
      if (entry.endsWith(".json")) continue;
      const name = "holdpoint" + entry.slice(1);
      found[name] = {};
      for (const [key, value] of Object.entries(await import(name))) {
        const methods = [];
        for (let on = value.prototype; on && on !== Object.prototype; on = Object.getPrototypeOf(on))
          methods.push(...Object.getOwnPropertyNames(on));
        const members = /^class\\b/.test(value) && { is: ancestors(value), methods: [...new Set(methods)] };
        found[name][key] = { type: typeof value, ...members };
      }
    }
    console.log(JSON.stringify(found));`;
  const { stdout, stderr } = await launch(["--input-type=module", "--eval", script], CHECKOUT).ended;
  if (!stdout) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** A real MCP client of a command. */
export async function connectMcp(args: string[], cwd: string, env: Env) {
  const client = new Client({ name: "release-tests", version: "1" });
  const server = { command: process.execPath, args: [MAIN, ...args], cwd, env: { HOME: cwd, ...env } };
  await client.connect(new StdioClientTransport({ ...server, stderr: "ignore" }));
  return client;
}

/** What only a running installation shows: its routes, and the tools that the model and an MCP client are offered. */
export async function readService(installation: Installation) {
  const { slack, model, folder } = installation;
  const { url } = await installation.serve(["start"]);
  const get = async (path: string) => (await fetch(url + path)).json();

  model.respondWith(() => ({ content: "Hello." }));
  await slack.command({ user: "U0ASKER", text: "say hello" });
  const { tools } = await until(() => model.requests[0]);
  const client = await connectMcp(["mcp"], folder, { HOLDPOINT_URL: url, HOLDPOINT_API_KEY: "hp_unused" });
  const { tools: mcpTools } = await client.listTools().finally(() => client.close());
  const { paths, components } = await get("/api/v1/openapi.json");
  return {
    api: { paths, components },
    bundledTools: Object.fromEntries(tools.map(({ function: { name, parameters } }) => [name, parameters])),
    mcpTools: Object.fromEntries(
      mcpTools.map(({ name, inputSchema, outputSchema }) => [name, { inputSchema, outputSchema }]),
    ),
  };
}
