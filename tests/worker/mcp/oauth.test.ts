import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readMcpConfig } from "../../../src/worker/mcp/config/read-config.ts";
import { hideTokens } from "../../../src/worker/mcp/oauth/hide-tokens.ts";
import { scratchFolder } from "../../support/scratch.ts";

describe("the MCP file", () => {
  function read(entry) {
    const path = join(scratchFolder(), "mcp.json");
    writeFileSync(path, JSON.stringify({ mcpServers: { crm: { url: "https://crm.example/mcp", ...entry } } }));
    return readMcpConfig(path, { SECRET: "hunter22", SCOPE: "read" })[0];
  }

  it.each([
    { oauth: { clientId: "app", clientSecret: `\${SECRET}`, scopes: `\${SCOPE} write` } },
    { auth: { CLIENT_ID: "app", CLIENT_SECRET: "hunter22", scopes: ["read", "write"] } },
    { oauth: { enabled: true, client_id: "app", client_secret: "hunter22", scope: "read, write" } },
    { oauthClientId: "app", oauthClientSecret: "hunter22", oauthScopes: ["read write"], auth: "oauth" },
  ])("reads %j", (entry) => {
    expect(read(entry)).toMatchObject({
      oauth: { clientId: "app", clientSecret: "hunter22", scopes: ["read", "write"] },
      secrets: ["hunter22"],
    });
  });

  it("reads a port as a redirect address, and false as no OAuth", () => {
    expect(read({ oauth: { callbackPort: 8976 } })).toMatchObject({
      oauth: { redirectUri: "http://localhost:8976/callback" },
    });
    for (const oauth of [false, { enabled: false }]) expect(read({ oauth })).toMatchObject({ oauth: false });
  });

  it.each([
    [{ oauth: { clientIdd: "app" } }, 'Did you mean "clientId"?'],
    [{ oauth: { clientSecret: "hunter22" } }, 'needs a "clientId"'],
    [{ oauth: { callbackPort: 70000 } }, "is not a port"],
    [{ oauth: { redirectUri: "https://crm.example/back" } }, "must be on this machine"],
    [{ oauth: { tokenUrl: "https://crm.example/token" } }, "go together"],
    [{ auth: "hunter22" }, 'A token goes in "headers"'],
    [{ oauth: true, headers: { authorization: "hunter22" } }, "Remove one"],
    [{ url: null, command: "x", oauth: true }, "has no effect"],
  ])("refuses %j", (entry, words) => {
    expect(() => read(entry)).toThrow(words);
    expect(() => read(entry)).not.toThrow("hunter22");
  });
});

it("hides a token wherever the chunks of an answer break", async () => {
  const bytes = Buffer.from("é abc/defghi abc\\/defghi abc/d");
  for (let at = 0; at <= bytes.length; at++) {
    const body = ReadableStream.from([bytes.subarray(0, at), bytes.subarray(at)]);
    expect(await hideTokens(new Response(body), ["abc/defghi"]).text()).toBe("é [hidden] [hidden] abc/d");
  }
});
