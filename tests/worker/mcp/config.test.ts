// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the MCP file has variables of this form.
import { mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ConfigError } from "../../../src/shared/base/errors.ts";
import { checkServerName, qualifyToolName, splitToolName } from "../../../src/worker/mcp/common/tool-names.ts";
import { readMcpConfig } from "../../../src/worker/mcp/config/read-config.ts";
import { scratchFolder } from "../../support/scratch.ts";

const FILES = { name: "files", type: "stdio", command: "npx", args: ["-y", "café"], env: {}, trusted: false };
const CLEAN = '{\n"mcpServers": {\n"files": { "command": "npx", "args": ["-y", "café"] }\n}\n}\n';

function save(content, path = join(scratchFolder(), "mcp.json")) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}
const read = (content, env = {}) => readMcpConfig(save(content), env);
const one = (entry) => JSON.stringify({ mcpServers: { s: entry } });

function faults(content, env = {}) {
  const path = save(content);
  try {
    readMcpConfig(path, env);
  } catch (error) {
    expect(error).toBeInstanceOf(ConfigError);
    return error.faults.map((fault) => fault.replace(path, "mcp.json"));
  }
  return [];
}

describe("the MCP file", () => {
  it.each([
    ["clean", CLEAN],
    ["a byte-order mark and CRLF", `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`],
    ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
    ["Windows-1252", Buffer.from(CLEAN, "latin1")],
    ["no-break spaces", CLEAN.replaceAll(" ", "\u00a0")],
    ["comments and trailing commas", `// “ours”\n${CLEAN.replace('"] }', '",], /* 5" */ },')}`],
    ["stray spaces and capitals", '{" MCPServers ": {" files ": {"Command ": " npx ", "ARGS": [" -y", "café "]}}}'],
    [
      "VS Code's form",
      '{"inputs": [], "servers": {"files": {"type": "stdio", "command": "npx", "args": ["-y", "café"]}}}',
    ],
    ["VS Code's settings", `{"editor.tabSize": 2, "mcp": ${CLEAN.replace("mcpServers", "servers")}}`],
    [
      "other clients' keys",
      CLEAN.replace(
        '"command"',
        '"autoApprove": ["x"], "alwaysAllow": ["x"], "disabledTools": [], "env": null, "disabled": "False", "command"',
      ),
    ],
  ])("reads the same with %s", (_, content) => {
    expect(read(content)).toEqual([FILES]);
  });

  it("reads how a server's sessions are kept, and refuses a contradiction", () => {
    expect(read(one({ command: "x", shared: "yes" }))).toMatchObject([{ shared: true }]);
    expect(read(one({ command: "x", replay: [" use ", "s__cd"] }))).toMatchObject([{ replay: ["use", "cd"] }]);
    expect(faults(one({ command: "x", replay: "use" }))).toEqual([expect.stringContaining("must be a list")]);
    expect(faults(one({ command: "x", shared: true, replay: ["use"] }))).toEqual([
      expect.stringContaining("Remove one"),
    ]);
  });

  it.each([{ url: "" }, { type: "Streamable-HTTP", url: "" }, { serverUrl: "" }, { httpUrl: "" }])(
    "reads an HTTP server given as %j",
    (form) => {
      const url = "https://crm.example/mcp";
      const entry = Object.fromEntries(Object.entries(form).map(([key, value]) => [key, value || url]));
      expect(read(one({ ...entry, headers: { "X-Team": 7 } }))).toEqual([
        { name: "s", type: "http", url, headers: { "X-Team": "7" }, trusted: false },
      ]);
    },
  );

  it("reads booleans, numbers and durations, quoted or not", () => {
    const settings = (more) => read(one({ command: "x", ...more }))[0];
    expect([true, "true", " Yes ", 1, false, "false", "no"].map((trusted) => settings({ trusted }).trusted)).toEqual([
      true,
      true,
      true,
      true,
      false,
      false,
      false,
    ]);
    expect([90, "90", "1m 30s", 0.5].map((timeout) => settings({ timeout }).timeoutMs)).toEqual([
      90_000, 90_000, 90_000, 500,
    ]);
    expect(
      read(
        '{"servers": {"s": {"command": "x", "args": [1.10, " "], "env": {"ID": 12345678901234567890, "ON": true}}}}',
      ),
    ).toMatchObject([{ args: ["1.10", " "], env: { ID: "12345678901234567890", ON: "true" } }]);
  });

  it("skips a disabled server, however unfinished", () => {
    const servers = { a: { disabled: true, url: "${UNSET}", type: "sse" }, b__: { enabled: "false" } };
    expect(read(JSON.stringify({ mcpServers: servers }))).toEqual([]);
  });

  it("resolves cwd against the file, and knows the editors' folders", () => {
    const project = scratchFolder();
    const path = save(
      one({ command: "~/bin/my tool", cwd: "../data", args: ["${workspaceFolder}"] }),
      join(project, ".vscode", "mcp.json"),
    );
    expect(readMcpConfig(path, {})).toMatchObject([
      { command: `${homedir()}/bin/my tool`, cwd: join(project, "data"), args: [project] },
    ]);
  });

  it("expands variables once, and remembers their values as secrets", () => {
    const args = ["--key=${A}", "${env:B}", "${C:-fallback}", "${C:-}", "$${A}", "$A"];
    expect(
      read(one({ command: "x", args }), { A: "$& alpha ", B: "${HOLDPOINT_SECRET}", HOLDPOINT_SECRET: "root" }),
    ).toMatchObject([
      {
        args: ["--key=$& alpha ", "${HOLDPOINT_SECRET}", "fallback", "", "${A}", "$A"],
        secrets: ["$& alpha ", "${HOLDPOINT_SECRET}"],
      },
    ]);
  });

  it.each([
    "HOLDPOINT_SECRET",
    "HOLDPOINT_PREVIOUS_SECRETS",
    "HOLDPOINT_WEBHOOK_SECRET",
    "SLACK_APP_TOKEN",
    "SLACK_SIGNING_SECRET",
    "SLACK_BOT_TOKEN",
    "REDIS_URL",
    "redis_url",
  ])("never hands on %s", (name) => {
    const a = { command: `\${${name}}`, args: [`\${ ${name} :-x}`], env: { X: `\${env:${name}}` } };
    const b = { url: `https://x.example/\${${name}}`, headers: { X: `\${${name}}` } };
    expect(faults(JSON.stringify({ servers: { a, b } }), { [name]: "value" })).toEqual(
      Array(5).fill(expect.stringContaining(`uses ${name}, which Holdpoint never hands on`)),
    );
  });

  it("lists every fault at once, each with its line and remedy", () => {
    const content = `{ "mcpServers": {
      "a": { "command": "x", "arsg": [], "trust": true },
      "A": { "command": "x", "env": { "K": "\${MISSING}" } },
      "b__c": { "command": "x",
        "Command": "y" }
    } }`;
    expect(faults(content)).toEqual([
      'mcp.json:2: server "a": "arsg" is not a known key. Did you mean "args"?',
      'mcp.json:2: server "a": "trust" is not a known key. Did you mean "trusted"?',
      'mcp.json:3: "A" is already a server, on line 2. Rename or remove one.',
      'mcp.json:3: server "A": "K" in "env" uses MISSING, which is not set. Set it in the environment or in .env.',
      'mcp.json:4: the server name "b__c" contains "__", which separates a server from its tools. Rename the server.',
      'mcp.json:5: server "b__c": "command" is given twice. Remove one.',
    ]);
  });

  const url = "https://x.example/mcp";
  it.each([
    ["", "the file is empty"],
    ["[]", "must hold one object"],
    ['{"theme": "dark"}', 'there is no "mcpServers"'],
    ['{"mcpServer": {}}', 'Did you mean "mcpServers"?'],
    ['{"mcpServers": []}', "must map names to servers"],
    ['{"mcpServers": {}, "s": {"command": "x"}}', 'is outside "mcpServers"'],
    ['"mcpServers": {}', "inside one pair of { }"],
    ['{"servers": {"s": {“command”: “hunter2”}}}', "curly quotes"],
    ['{"servers": {"s": {"command": "C:\\hunter2"}}}', "a backslash starts an escape"],
    ['{"servers": {"s": {"command": "x" "cwd": "hunter2"}}}', "a comma is missing"],
    ['{"servers": {"s": {"command": hunter2}}}', "double quotes"],
    ['{"servers": {"s": {"command": "x", "env": {"K": "hunter2", "K": "b"}}}}', '"K" is in "env" twice'],
    ['{"servers": {"s": {"command": hunter2\n}}}', "double quotes"],
    [one({ url, headers: { A: "Bearer\u00a0hunter2" } }), "no-break space"],
    [one("hunter2"), "must be an object"],
    [one({}), 'neither "command" nor "url"'],
    [one({ command: "x", url }), 'both "command" and "url"'],
    [one({ command: "npx -y hunter2" }), 'Move the rest to "args"'],
    [one({ command: "x", args: "hunter2" }), "must be a list"],
    [one({ command: "x", args: [["hunter2"]] }), 'item 1 of "args" must be one value'],
    [one({ command: "x", args: ["hunter2\0"] }), "NUL"],
    [one({ command: "x", env: ["K=hunter2"] }), "must map names to values"],
    [one({ command: "x", env: { "K=hunter2": "${UNSET}" } }), 'a name in "env"'],
    [one({ command: "x", env: { K: "a${hunter2!}" } }), "names no variable"],
    [one({ command: "x", env: { K: "${input:key}" } }), "nobody to ask"],
    [one({ command: "x", env: { K: "${EMPTY}" } }), "which is empty"],
    [one({ command: "x", env: { K: "${constructor}" } }), "which is not set"],
    [one({ command: "x", type: "http" }), '"type" does not fit'],
    [one({ command: "x", trusted: "hunter2" }), "neither true nor false"],
    [one({ command: "x", timeout: "soon" }), "not a length of time"],
    [one({ command: "x", timeout: 0 }), "not a length of time"],
    [one({ command: "x", timeout: 30000 }), "A bare number is seconds"],
    [one({ command: "x", envFile: ".env" }), 'Put the variables in "env"'],
    [one({ command: "x", disabledTools: ["drop"] }), "deny rule"],
    [one({ url, type: "SSE" }), "legacy SSE"],
    [one({ url: "https://x.example/sse?key=hunter2" }), "legacy SSE"],
    [one({ url: "x.example/${TOKEN}" }), "not a web address"],
    [one({ url: "https://me:hunter2@x.example" }), "holds a name or password"],
    [one({ url, env: { K: "hunter2" } }), 'credentials go in "headers"'],
    [one({ url, headers: { "Authorization: hunter2": "" } }), "not a header name"],
    [one({ url, headers: { A: "${TOKEN}\nB: c" } }), "line break"],
    [one({ url, headers: { A: "hunter2", a: "b" } }), "twice"],
  ])("explains %s, and quotes no value", (content, words) => {
    const found = faults(content, { TOKEN: "hunter2", EMPTY: "" });
    expect(found).toEqual([expect.stringContaining(words)]);
    expect(found[0]).toMatch(/^mcp\.json:1: /);
    expect(found[0]).not.toContain("hunter2");
  });

  it("refuses endless nesting with a fault", () => {
    expect(faults("[".repeat(200_000))).toEqual([expect.stringContaining("nested too deeply")]);
  });

  it("answers any damaged file with servers or faults, never a crash", () => {
    const path = save("");
    const piece = fc.constantFrom(...'{}[],:"\\/*\n“$ ', "null", "${", '"env":', '"url":', '"__proto__":', "1e999", "");
    const edits = fc.array(fc.tuple(fc.nat(CLEAN.length), fc.nat(8), piece), { maxLength: 3 });
    fc.assert(
      fc.property(edits, (list) => {
        writeFileSync(
          path,
          list.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), CLEAN),
        );
        try {
          for (const server of readMcpConfig(path, {})) expect(server.command).toBeTruthy();
        } catch (error) {
          expect(error).toBeInstanceOf(ConfigError);
          for (const fault of error.faults) expect(fault).toMatch(/mcp\.json:\d+: /);
        }
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  it("allows only server names from which every tool's name leads back to its server", () => {
    const name = fc.string({ unit: fc.constantFrom("a", "_", "-"), maxLength: 4 });
    fc.assert(
      fc.property(
        name.filter((server) => !checkServerName(server)),
        name,
        (server, tool) => {
          expect(splitToolName(qualifyToolName(server, tool))).toEqual({ server, tool });
        },
      ),
      { seed: 1, numRuns: 500 },
    );
  });
});
