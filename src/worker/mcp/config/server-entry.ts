import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { parseDuration } from "../../../shared/base/text/duration.ts";
import { qualifyToolName } from "../common/tool-names.ts";
import { type JsonProperty, type McpConfigFile, normalizeKey } from "./config-file.ts";
import { readOAuth } from "./oauth-entry.ts";
import { type HttpEndpoint, hasAuthorization, type McpServerConfig, type StdioEndpoint } from "./server-config.ts";
import { ServerFields, type ServerKey } from "./server-fields.ts";

const LONGEST_TIMEOUT_MS = 3_600_000;
const LEGACY_SSE =
  'The legacy SSE transport is not supported. Use the server\'s streamable HTTP address, often /mcp, with "type": "http".';

/** One server's entry. Its faults go to `file`; a disabled entry may be unfinished, and is not checked. */
export function readServerEntry(
  file: McpConfigFile,
  entry: JsonProperty,
  env: Record<string, string | undefined>,
): McpServerConfig | "disabled" | undefined {
  const fields = new ServerFields(file, entry, env);
  if (entry.value.type !== "object") {
    return fields.fault(entry.at, 'this must be an object. Write { "command": "…" } or { "url": "…" }.');
  }
  if (fields.boolean("disabled") || fields.boolean("enabled") === false) return "disabled";
  fields.checkKeys();
  const trusted = fields.boolean("trusted") ?? false;
  const timeoutMs = readTimeout(fields);
  const sessions = readSessions(fields, entry.key);
  // Variables in the settings above hold no secrets, and hiding "true" would only garble the log.
  fields.secrets.clear();
  const endpoint = readEndpoint(file, fields);
  const secrets = [...fields.secrets];
  return (
    endpoint && {
      name: entry.key,
      ...endpoint,
      trusted,
      ...sessions,
      ...(timeoutMs && { timeoutMs }),
      ...(secrets.length > 0 && { secrets }),
    }
  );
}

function readSessions(fields: ServerFields, server: string): Pick<McpServerConfig, "shared" | "replay"> {
  const shared = fields.boolean("shared");
  if (!fields.node("replay")) return shared ? { shared } : {};
  if (shared)
    fields.fault(
      "replay",
      '"replay" is for a server that keeps state, and "shared" for one that keeps none. Remove one.',
    );
  // The policy names a tool with its server, and people copy it from there.
  const prefix = qualifyToolName(server, "");
  const replay = fields.list("replay").map((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : name));
  return replay.length > 0 ? { replay } : {};
}

function readEndpoint(file: McpConfigFile, fields: ServerFields): StdioEndpoint | HttpEndpoint | undefined {
  const declared = readType(fields);
  if (fields.node("command") && fields.node("url"))
    return fields.fault("url", 'it has both "command" and "url". Remove one.');
  if (!fields.node("command") && !fields.node("url")) {
    return fields.fault(
      "command",
      'it has neither "command" nor "url". Add the program to run, or the address to call.',
    );
  }
  const [type, main]: [string, ServerKey] = fields.node("command") ? ["stdio", "command"] : ["http", "url"];
  if (declared && declared !== type)
    fields.fault("type", `"type" does not fit a server with "${main}". Write "${type}", or remove it.`);
  const misplaced: ServerKey[] = type === "stdio" ? ["headers", "oauth"] : ["args", "env", "cwd"];
  for (const key of misplaced) {
    const node = fields.node(key);
    if (!node || node.children?.length === 0) continue;
    fields.fault(
      key,
      `"${key}" has no effect on a server with "${main}". Remove it; credentials go in "${type === "stdio" ? "env" : "headers"}".`,
    );
  }
  if (type === "http") return readHttp(file, fields);
  for (const { at, quoted } of fields.flatOAuthKeys)
    fields.fault(at, `${quoted} has no effect on a server with "command". Remove it; credentials go in "env".`);
  return readStdio(fields, dirname(file.path));
}

function readType(fields: ServerFields): "stdio" | "http" | undefined {
  const written = fields.text("type");
  if (written === undefined) return undefined;
  const type = normalizeKey(written);
  if (["stdio", "local"].includes(type)) return "stdio";
  if (["http", "streamablehttp", "remote"].includes(type)) return "http";
  return fields.fault(
    "type",
    type === "sse" ? `"type" is "sse". ${LEGACY_SSE}` : '"type" is not a known transport. Write "stdio" or "http".',
  );
}

function readStdio(fields: ServerFields, folder: string): StdioEndpoint | undefined {
  const command = fields.text("command");
  const args = fields.list("args");
  const cwd = fields.text("cwd");
  const env = fields.map("env", (name) =>
    /^[^=\s\0]+$/.test(name)
      ? undefined
      : 'a name in "env" is empty, or holds a space or "=". Write { "NAME": "value" }.',
  );
  if (command === undefined) return undefined;
  if (command === "") return fields.fault("command", '"command" is empty. Name the program to run.');
  // A path may hold spaces. A bare name followed by more is a whole command line.
  if (/^[^\s/\\]+\s/.test(command)) {
    return fields.fault(
      "command",
      '"command" holds more than a program\'s name. Move the rest to "args", one item each.',
    );
  }
  return { type: "stdio", command: withHome(command), args, env, ...(cwd && { cwd: resolve(folder, withHome(cwd)) }) };
}

function readHttp(file: McpConfigFile, fields: ServerFields): HttpEndpoint | undefined {
  const url = fields.text("url");
  const headers = fields.map("headers", headerFault);
  const oauth = readOAuth(file, fields);
  if (oauth && hasAuthorization(headers))
    fields.fault("headers", 'it has both "oauth" and an "Authorization" header. Remove one.');
  if (url === undefined) return undefined;
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    return fields.fault("url", '"url" is not a web address. Write it in full, starting with https:// or http://.');
  }
  const { username, password, pathname } = new URL(url);
  if (username || password)
    return fields.fault("url", '"url" holds a name or password. Send them as "Authorization" in "headers".');
  if (!fields.node("type") && /\/sse\/?$/.test(pathname))
    return fields.fault("url", `"url" ends in /sse. ${LEGACY_SSE}`);
  return { type: "http", url, headers, ...(oauth !== undefined && { oauth }) };
}

function headerFault(name: string, value: string): string | undefined {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
    return 'a name in "headers" is not a header name. Write { "Name": "value" }.';
  if (/[^\t\x20-\x7e]/.test(value.trim())) {
    return `the header "${name}" holds a line break, a no-break space or another character that is not plain ASCII. Retype it.`;
  }
  return undefined;
}

function readTimeout(fields: ServerFields): number | undefined {
  const written = fields.text("timeout");
  if (written === undefined) return undefined;
  const ms = parseDuration(written);
  if (!ms || ms < 0)
    return fields.fault("timeout", '"timeout" is not a length of time. Write seconds (90) or a duration ("5m").');
  if (ms > LONGEST_TIMEOUT_MS) {
    return fields.fault(
      "timeout",
      '"timeout" is over an hour. A bare number is seconds; for milliseconds, write "30000ms".',
    );
  }
  return ms;
}

function withHome(path: string): string {
  return path.replace(/^~(?=$|[/\\])/, () => homedir());
}
