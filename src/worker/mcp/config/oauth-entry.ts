import type { Node } from "jsonc-parser";
import { findNearestKey, type McpConfigFile, normalizeKey } from "./config-file.ts";
import type { OAuthSettings } from "./server-config.ts";
import type { ServerFields } from "./server-fields.ts";

const KEYS = [
  "enabled",
  "clientId",
  "clientSecret",
  "scopes",
  "callbackPort",
  "redirectUri",
  "authorizationUrl",
  "tokenUrl",
] as const;
type OAuthKey = (typeof KEYS)[number];

/** Other clients' names for the same keys, as `normalizeKey` spells them. */
const ALIASES = new Map<string, OAuthKey>([
  ["scope", "scopes"],
  ["redirectport", "callbackPort"],
  ["redirecturl", "redirectUri"],
  ["callbackurl", "redirectUri"],
  ["clientmetadataurl", "clientId"],
  ["authorizationendpoint", "authorizationUrl"],
  ["tokenendpoint", "tokenUrl"],
]);
const OFF = ["false", "no", "off", "0", "none"];
const ON = ["true", "yes", "on", "1", "oauth", "oauth2"];
const LOOPBACK = ["localhost", "127.0.0.1", "[::1]"];

/** A server's `oauth`. False turns OAuth off, and without any it is used if the server asks for it. */
export function readOAuth(file: McpConfigFile, fields: ServerFields): OAuthSettings | false | undefined {
  const nodes = listOAuthNodes(file, fields);
  if (nodes.size === 0) return undefined;
  const text = (key: OAuthKey): string | undefined => {
    const node = nodes.get(key);
    return (node && fields.textOf(node, `"${key}"`)?.trim()) || undefined;
  };
  const fault = (key: OAuthKey, words: string): undefined => fields.fault(nodes.get(key) ?? "oauth", words);

  // Of all these only the secret is one, and hiding a scope such as "read" would garble the log.
  const clientSecret = text("clientSecret");
  const secrets = [...fields.secrets, ...(clientSecret ? [clientSecret] : [])];
  const enabled = text("enabled")?.toLowerCase() ?? "true";
  if (OFF.includes(enabled)) return false;
  if (!ON.includes(enabled))
    fault(
      "enabled",
      '"oauth" must be true, false or an object such as { "clientId": "…" }. A token goes in "headers".',
    );

  const [clientId, authorizationUrl, tokenUrl] = [text("clientId"), text("authorizationUrl"), text("tokenUrl")];
  if (clientSecret && !nodes.has("clientId")) fault("clientSecret", '"clientSecret" needs a "clientId". Add it.');
  if (nodes.has("authorizationUrl") !== nodes.has("tokenUrl"))
    fields.fault("oauth", '"authorizationUrl" and "tokenUrl" go together. Give both, or neither.');
  for (const [key, address] of [
    ["authorizationUrl", authorizationUrl],
    ["tokenUrl", tokenUrl],
  ] as const)
    if (address && !URL.canParse(address)) fault(key, `"${key}" is not a web address. Write it in full.`);

  const [port, written] = [text("callbackPort"), text("redirectUri")];
  const redirectUri = written ?? (port && `http://localhost:${port}/callback`);
  if (port && !(/^[1-9]\d*$/.test(port) && Number(port) < 65_536))
    fault("callbackPort", '"callbackPort" is not a port. Write a number from 1 to 65535.');
  if (written && !isLoopbackAddress(written))
    fault("redirectUri", '"redirectUri" must be on this machine. Write one such as http://localhost:8976/callback.');

  const listed = nodes.get("scopes");
  const scopes = (listed?.type === "array" ? (listed.children ?? []) : listed ? [listed] : []).flatMap(
    (item) => fields.textOf(item, '"scopes"')?.match(/[^\s,]+/g) ?? [],
  );
  fields.secrets.clear();
  for (const secret of secrets) fields.secrets.add(secret);
  return { clientId, clientSecret, redirectUri, authorizationUrl, tokenUrl, ...(scopes.length > 0 && { scopes }) };
}

function listOAuthNodes(file: McpConfigFile, fields: ServerFields): Map<OAuthKey, Node> {
  const nodes = new Map<OAuthKey, Node>();
  const add = (key: OAuthKey, node: Node): void => {
    if (nodes.has(key)) fields.fault(node, `"${key}" is given twice. Remove one.`);
    else if (node.type !== "null") nodes.set(key, node);
  };
  const section = fields.node("oauth");
  if (section && section.type !== "object") add("enabled", section);
  for (const { key, quoted, at, value } of [...fields.flatOAuthKeys, ...(section ? file.properties(section) : [])]) {
    const word = normalizeKey(key).replace(/^oauth/, "");
    const known = word === "type" ? "enabled" : (KEYS.find((each) => normalizeKey(each) === word) ?? ALIASES.get(word));
    if (known) add(known, value);
    else if (word !== "clientname" && !/^(\/\/|\$)/.test(key)) {
      const near = findNearestKey(key, KEYS);
      const remedy = near ? `Did you mean "${near}"?` : `Remove it, or use one of: ${KEYS.join(", ")}.`;
      fields.fault(at, `${quoted} is not a known key of "oauth". ${remedy}`);
    }
  }
  return nodes;
}

function isLoopbackAddress(address: string): boolean {
  return /^http:\/\//i.test(address) && URL.canParse(address) && LOOPBACK.includes(new URL(address).hostname);
}
