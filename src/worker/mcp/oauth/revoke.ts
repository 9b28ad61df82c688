import { selectClientAuthMethod } from "@modelcontextprotocol/client";
import { isSecure } from "./discover.ts";
import type { McpLogin } from "./logins.ts";
import { createOAuthFetch } from "./oauth-fetch.ts";

const ANSWER_WITHIN_MS = 10_000;

/** Asks the authorization server to revoke a login's tokens (RFC 7009), and says whether it did. */
export async function revokeTokens({ metadata, client, tokens }: McpLogin): Promise<boolean> {
  const address = metadata && "revocation_endpoint" in metadata && metadata.revocation_endpoint;
  if (typeof address !== "string" || !isSecure(address)) return false;
  const { client_id, client_secret = "" } = client;
  const method = selectClientAuthMethod(client, metadata?.token_endpoint_auth_methods_supported ?? []);
  const isBasic = method === "client_secret_basic";
  const basic = Buffer.from(`${client_id}:${client_secret}`).toString("base64");
  const headers: Record<string, string> = isBasic ? { authorization: `Basic ${basic}` } : {};
  const identity = isBasic ? {} : { client_id, ...(method === "client_secret_post" && { client_secret }) };
  const revoke = async (token: string, token_type_hint: string): Promise<boolean> => {
    const body = new URLSearchParams({ token, token_type_hint, ...identity } as Record<string, string>);
    const request = { method: "POST", headers, body, redirect: "error" } as const;
    const response = await createOAuthFetch(ANSWER_WITHIN_MS)(address, request).catch(() => undefined);
    await response?.body?.cancel();
    return response?.ok ?? false;
  };
  // Not every server can revoke an access token, which soon expires anyway.
  const revoked = tokens.refresh === undefined ? undefined : await revoke(tokens.refresh, "refresh_token");
  const accessRevoked = await revoke(tokens.access, "access_token");
  return revoked ?? accessRevoked;
}
