import {
  type AuthorizationServerMetadata,
  assertSecureTokenEndpoint,
  checkResourceAllowed,
  discoverOAuthServerInfo,
  extractWWWAuthenticateParams,
  type FetchLike,
  IssuerMismatchError,
  type OAuthServerInfo,
  resourceUrlFromServerUrl,
} from "@modelcontextprotocol/client";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { isJsonObject, type Json, parseJson } from "../../../shared/base/json.ts";
import type { HttpEndpoint } from "../config/server-config.ts";

export interface Discovery {
  issuer: string;
  /** A server of revision 2025-03-26 may have none, and then has its endpoints at fixed paths. */
  metadata?: AuthorizationServerMetadata;
  resource: string;
  /** The scopes that the MCP server asks for. */
  scope?: string;
  /** Whether the MCP server gave any sign of using OAuth. */
  usesOAuth: boolean;
}

const INITIALIZE = {
  jsonrpc: "2.0",
  id: 0,
  method: "initialize",
  params: { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "holdpoint", version: "1" } },
};

/** Finds an MCP server's authorization server, and checks that it is safe to use. */
export async function discover(endpoint: HttpEndpoint, fetchFn: FetchLike): Promise<Discovery> {
  const headers = new Headers(endpoint.headers);
  headers.set("content-type", "application/json");
  headers.set("accept", "application/json, text/event-stream");
  const body = JSON.stringify(INITIALIZE);
  const challenge = await fetchFn(endpoint.url, { method: "POST", headers, body, redirect: "manual" });
  await challenge.body?.cancel();
  const { resourceMetadataUrl, scope } = extractWWWAuthenticateParams(challenge);

  const ownResource = resourceUrlFromServerUrl(endpoint.url);
  ownResource.search = "";
  const { authorizationUrl, tokenUrl } = endpoint.oauth || {};
  if (authorizationUrl && tokenUrl) {
    const { origin: issuer } = new URL(authorizationUrl);
    const endpoints = { authorization_endpoint: authorizationUrl, token_endpoint: tokenUrl };
    const metadata = { issuer, ...endpoints, response_types_supported: ["code"] };
    return requireHttps({ issuer, metadata, resource: ownResource.href, scope, usesOAuth: true });
  }

  const found = await fetchMetadata(endpoint.url, resourceMetadataUrl, fetchFn);
  const { authorizationServerMetadata: metadata, resourceMetadata } = found;
  const resource = resourceMetadata?.resource ?? ownResource.href;
  if (!checkResourceAllowed({ requestedResource: ownResource, configuredResource: resource }))
    throw new HoldpointError(`it asks for a token that is meant for another address, ${resource}. Check its "url"`);
  if (metadata && !metadata.code_challenge_methods_supported?.includes("S256"))
    throw new HoldpointError(
      'its authorization server does not say that it supports PKCE with S256. If you know that it does, give "authorizationUrl" and "tokenUrl" under "oauth"',
    );
  return requireHttps({
    issuer: metadata?.issuer ?? found.authorizationServerUrl,
    metadata,
    resource,
    scope: scope ?? resourceMetadata?.scopes_supported?.join(" "),
    usesOAuth: challenge.status === 401 || Boolean(metadata ?? resourceMetadata),
  });
}

async function fetchMetadata(
  address: string,
  resourceMetadataUrl: URL | undefined,
  fetchFn: FetchLike,
): Promise<OAuthServerInfo> {
  let lastBody: Json | undefined;
  const found = await discoverOAuthServerInfo(address, {
    resourceMetadataUrl,
    skipIssuerMetadataValidation: true,
    async fetchFn(url, init) {
      const response = await fetchFn(url, init);
      lastBody = parseJson(await response.clone().text());
      return response;
    },
  });
  const { authorizationServerUrl: expected, authorizationServerMetadata: metadata, resourceMetadata } = found;
  if (!metadata) return found;
  // A server of revision 2025-03-26 names no issuer. It is its own, at any path.
  const isOwn = !resourceMetadata && metadata.issuer.startsWith(expected);
  if (!isOwn && metadata.issuer !== expected && `${metadata.issuer}/` !== expected)
    throw new IssuerMismatchError("metadata", expected, metadata.issuer);
  // The SDK drops this field from an OpenID provider's metadata.
  const revocation_endpoint = isJsonObject(lastBody) && lastBody.revocation_endpoint;
  if (typeof revocation_endpoint !== "string") return found;
  return { ...found, authorizationServerMetadata: { ...metadata, revocation_endpoint } };
}

function requireHttps(discovery: Discovery): Discovery {
  const { issuer, metadata, usesOAuth } = discovery;
  const addresses = [
    issuer,
    metadata?.authorization_endpoint,
    metadata?.token_endpoint,
    metadata?.registration_endpoint,
  ];
  const unsafe = addresses.find((address) => address !== undefined && !isSecure(address));
  if (unsafe && usesOAuth) throw new HoldpointError(`its authorization server must use HTTPS, and ${unsafe} does not`);
  return discovery;
}

/** HTTPS, or HTTP on this machine. */
export function isSecure(address: string): boolean {
  try {
    return /^https?:$/.test(assertSecureTokenEndpoint(address).protocol);
  } catch {
    return false;
  }
}
