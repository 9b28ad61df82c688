import { join } from "node:path";
import { type ProxiedServer, readEnvelope } from "../../sdk/mcp/messages.ts";
import { RemoteServer } from "../../sdk/mcp/remote-server.ts";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { JsonObject } from "../../shared/base/json.ts";
import { createProxyFetch } from "../../shared/base/proxy.ts";
import { buildArgumentHeaders } from "../../worker/mcp/client/argument-headers.ts";
import { DEFAULT_TIMING } from "../../worker/mcp/common/limits.ts";
import { waitAtMost } from "../../worker/mcp/common/wait.ts";
import { expandVariables } from "../../worker/mcp/config/variables.ts";
import { createSecretScrubber } from "../../worker/mcp/transports/scrub-secrets.ts";
import { readEnvFile } from "../settings/env-file.ts";
import type { CommandContext } from "../settings/settings.ts";
import { logToStderr, withoutOwnSettings } from "./mcp-access.ts";

const HEADER = /^\s*([\w!#$%&'*+.^`|~-]+)\s*:(.*)$/s;

/** Reaches the server behind the proxy over HTTP. No fault quotes the address or a header's value. */
export function connectProxiedRemote(
  { env, cwd }: CommandContext,
  given: { url: string; headers: string[] },
  onLine: (line: string) => void,
): ProxiedServer {
  const path = join(cwd, ".env");
  const variables = withoutOwnSettings({ ...readEnvFile(path, []).values, ...env });
  const secrets: string[] = [];
  const expand = (text: string, what: string): string => {
    const onFault = (fault: string): never => {
      throw new HoldpointError(`${what} ${fault}`);
    };
    return expandVariables(text, { env: variables, path, onSecret: (one) => secrets.push(one), onFault })?.trim() ?? "";
  };

  const url = parseAddress(expand(given.url, "--url"));
  const headers: Record<string, string> = {};
  for (const [at, header] of given.headers.entries()) {
    const [, name, written = ""] = HEADER.exec(header) ?? [];
    if (!name) throw new HoldpointError(`--header number ${at + 1} is not a header. Write --header "Name: value".`);
    const value = expand(written, `--header ${name}`);
    if (/[^\t -~]/.test(value))
      throw new HoldpointError(
        `--header ${name} holds a line break or a character that is not plain ASCII. Retype it.`,
      );
    if (Object.hasOwn(headers, name.toLowerCase())) throw new HoldpointError(`--header ${name} is given twice.`);
    headers[name.toLowerCase()] = value;
  }

  const scrub = createSecretScrubber({ name: "remote", trusted: false, type: "http", url: url.href, headers, secrets });
  const server = new RemoteServer({ url, headers, fetch: createProxyFetch(), scrub, onLine, say: logToStderr });
  return {
    send(message, tool) {
      const params = message.params as JsonObject | undefined;
      const repeats = tool && readEnvelope(params) && buildArgumentHeaders(tool.inputSchema, params?.arguments);
      server.send(message, repeats);
    },
    // A remote server that is down may be back for the next request.
    left: new Promise(() => {}),
    stop: async () => void (await waitAtMost(DEFAULT_TIMING.stopMs, server.close())),
  };
}

function parseAddress(text: string): URL {
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text))
    throw new HoldpointError("--url is not a web address. Write it in full, starting with https:// or http://.");
  const url = new URL(text);
  if (url.username || url.password)
    throw new HoldpointError('--url holds a name or password. Send them with --header "Authorization: …".');
  return url;
}
