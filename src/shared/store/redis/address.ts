import type { RedisOptions } from "ioredis";

/** A `redis://`, `rediss://`, `redis+sentinel://` or `rediss+sentinel://` URL, or the path of a Unix socket. */
export type RedisAddress = string;

const PARTS = /^(rediss?)(\+sentinel)?:\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?([^@/?#]+)([^?#@]*)(?:\?([^#]*))?$/i;
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;
const PARAMETERS = ["family", "sentinel_username", "sentinel_password"];

/** What ioredis needs to reach the address, or the rest of a sentence that says what is wrong with it. */
export function parseRedisAddress(address: RedisAddress): RedisOptions | string {
  if (address.startsWith("/")) return { path: address };
  const [, scheme, sentinel, username, password, hosts = "", path = "", query] = PARTS.exec(address) ?? [];
  const nodes = hosts.split(",").map((host) => HOST.exec(host));
  if (!scheme || nodes.some((node) => !node || Number(node[3]) > 65_535) || (nodes.length > 1 && !sentinel)) {
    return "must be an address such as redis://localhost:6379, rediss:// for TLS, or redis+sentinel://a:26379,b:26379/mymaster. In a password, write / ? # as %2F %3F %23.";
  }
  const segments = path.split("/").filter(Boolean);
  const name = sentinel && segments.shift();
  if (sentinel && !name) return "must end in the primary's name, as in redis+sentinel://a:26379,b:26379/mymaster.";
  if (!/^\d*$/.test(segments.join("/")))
    return "may have only a database's number as its path, as in redis://localhost:6379/2.";
  const parameters = new URLSearchParams(query?.replaceAll("+", "%2B"));
  if ([...parameters.keys()].some((key) => !PARAMETERS.includes(key)))
    return `may have only these parameters: ${PARAMETERS.join(", ")}.`;

  const places = nodes.map((node) => ({
    host: node?.[1] ?? node?.[2] ?? "",
    port: Number(node?.[3] ?? (sentinel ? 26_379 : 6379)),
  }));
  const secure = scheme.toLowerCase() === "rediss";
  const common: RedisOptions = {
    ...{ username: decoded(username), password: decoded(password), db: Number(segments[0] ?? 0) },
    family: Number(parameters.get("family") ?? 0),
  };
  if (!name) {
    const [{ host = "", port = 0 } = {}] = places;
    // Hosted services route by the name in the handshake, which may not be an IP address.
    return { ...common, host, port, ...(secure && { tls: /^[\d.]+$|:/.test(host) ? {} : { servername: host } }) };
  }
  return {
    ...{ ...common, name, sentinels: places, failoverDetector: true },
    sentinelUsername: parameters.get("sentinel_username") ?? undefined,
    sentinelPassword: parameters.get("sentinel_password") ?? undefined,
    ...(secure && { tls: {}, sentinelTLS: {}, enableTLSForSentinelMode: true }),
  };
}

export function listRedisPasswords(address: RedisAddress): string[] {
  const options = parseRedisAddress(address);
  return typeof options === "string" ? [] : [options.password ?? [], options.sentinelPassword ?? []].flat();
}

/** Fit to be shown. */
export function withoutPasswords(address: RedisAddress): string {
  return address.replace(/\?.*/, "").replace(/\/\/.*@/, "//");
}

function decoded(text: string | undefined): string | undefined {
  try {
    return text ? decodeURIComponent(text) : undefined;
  } catch {
    // A % that begins no escape is itself.
    return text;
  }
}
