import { randomBytes } from "node:crypto";
import {
  computeScopeUnion,
  exchangeAuthorization,
  type FetchLike,
  type OAuthClientInformation,
  RegistrationRejectedError,
  registerClient,
  startAuthorization,
  validateAuthorizationResponseIssuer,
} from "@modelcontextprotocol/client";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import type { HttpEndpoint, OAuthSettings } from "../config/server-config.ts";
import { type Discovery, discover } from "./discover.ts";
import { describeTokenFailure, loginCommand } from "./errors.ts";
import { type McpLogin, toTokens } from "./logins.ts";
import { createOAuthFetch } from "./oauth-fetch.ts";

const ANSWER_WITHIN_MS = 30_000;
const REGISTER_BY_HAND = 'Register an app with its provider, and give the "clientId" under "oauth" in the MCP file';

/** The person's part of a login. */
export interface Browser {
  redirectUri: string;
  /** Sends the person to `address`, and gives the query with which they came back, once one has this `state`. */
  visit(address: URL, state: string): Promise<URLSearchParams>;
}

/** Runs the authorization code flow. An error's message completes "Could not log in to the server: …". */
export async function logIn(
  server: HttpEndpoint & { name: string },
  earlier: McpLogin | undefined,
  browser: Browser,
): Promise<McpLogin> {
  const oauth = server.oauth || {};
  const fetchFn = createOAuthFetch(ANSWER_WITHIN_MS);
  const discovery = await discover(server, fetchFn);
  const { issuer, metadata, resource } = discovery;
  if (!discovery.usesOAuth)
    throw new HoldpointError('it asks for no login, and names no authorization server. If it should, check its "url"');
  // Otherwise the MCP server could have the client's secret sent wherever it liked.
  if (earlier && earlier.client.client_id === oauth.clientId && earlier.issuer !== issuer)
    throw new HoldpointError(
      `its "clientId" was used with ${earlier.issuer}, and it now names ${issuer}. If that is right, first run "${loginCommand(server.name, "logout")}"`,
    );

  const scope = chooseScope(discovery, oauth, earlier?.url === server.url ? earlier : undefined);
  const { redirectUri } = browser;
  const client = oauth.clientId
    ? { client_id: oauth.clientId, client_secret: oauth.clientSecret }
    : await register(discovery, redirectUri, scope, fetchFn);
  const state = randomBytes(32).toString("base64url");
  const common = { metadata, clientInformation: client, resource };
  const request = await startAuthorization(issuer, { ...common, redirectUrl: redirectUri, scope, state });
  const query = await browser.visit(request.authorizationUrl, state);

  // The MCP file's two addresses do not say what their issuer calls itself.
  const iss = oauth.tokenUrl ? undefined : (query.get("iss") ?? undefined);
  const issParameterSupported = metadata?.authorization_response_iss_parameter_supported === true;
  validateAuthorizationResponseIssuer({ iss, expectedIssuer: metadata?.issuer, issParameterSupported });
  const authorizationCode = query.get("code");
  if (!authorizationCode) {
    const said = [query.get("error") ?? "no code", query.get("error_description")].filter(Boolean).join(": ");
    throw new HoldpointError(`its authorization server gave no access (${oneLine(said, 200)})`);
  }
  const askedAt = Date.now();
  const exchange = { ...common, authorizationCode, iss, codeVerifier: request.codeVerifier, redirectUri, fetchFn };
  const answer = await exchangeAuthorization(issuer, exchange).catch((error: unknown) => {
    const why = describeTokenFailure(error);
    const remedy = why === "invalid_client" ? 'Check its "clientId" and "clientSecret"' : "Try again";
    throw new HoldpointError(`its authorization server gave no token (${why}). ${remedy}`);
  });
  if (answer.token_type.toLowerCase() === "dpop" || !/^[\x21-\x7e]+$/.test(answer.access_token))
    throw new HoldpointError("its authorization server gave a token that is not a bearer token");
  const tokens = toTokens(answer, askedAt);
  return { url: server.url, issuer, metadata, client, resource, scope: answer.scope ?? scope, tokens };
}

/** The MCP file's scopes are a limit, which the server cannot widen. */
function chooseScope({ scope, metadata }: Discovery, oauth: OAuthSettings, earlier?: McpLogin): string | undefined {
  const stepUp = earlier?.missingScope && computeScopeUnion(earlier.scope, earlier.missingScope);
  const wanted = oauth.scopes?.join(" ") ?? computeScopeUnion(scope, stepUp);
  // Some servers give a refresh token only for this scope.
  const offline = metadata?.scopes_supported?.find((name) => name === "offline_access");
  return wanted && computeScopeUnion(wanted, offline);
}

async function register(
  { issuer, metadata }: Discovery,
  redirectUri: string,
  scope: string | undefined,
  fetchFn: FetchLike,
): Promise<OAuthClientInformation> {
  if (metadata && !metadata.registration_endpoint)
    throw new HoldpointError(`its authorization server does not let clients register themselves. ${REGISTER_BY_HAND}`);
  const methods = metadata?.token_endpoint_auth_methods_supported ?? ["none"];
  const clientMetadata = {
    client_name: "Holdpoint",
    application_type: "native",
    redirect_uris: [redirectUri],
    response_types: ["code"],
    grant_types: [
      "authorization_code",
      ...(metadata?.grant_types_supported?.includes("refresh_token") === false ? [] : ["refresh_token"]),
    ],
    token_endpoint_auth_method: ["none", "client_secret_basic", "client_secret_post"].find((method) =>
      methods.includes(method),
    ),
  };
  try {
    return await registerClient(issuer, { metadata, clientMetadata, scope, fetchFn });
  } catch (error) {
    if (!(error instanceof RegistrationRejectedError)) throw error;
    throw new HoldpointError(
      `its authorization server refused to register Holdpoint (HTTP ${error.status} ${oneLine(error.body, 200)}). ${REGISTER_BY_HAND}`,
    );
  }
}
