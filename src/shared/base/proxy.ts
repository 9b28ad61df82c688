import { BlockList, isIP, type Socket } from "node:net";
import { unescape as unescapeUrl } from "node:querystring";
import type { Agent, buildConnector } from "undici";
import { errorCode, HoldpointError } from "./errors.ts";
import { loadUndici } from "./undici.ts";

const CONNECT_TIMEOUT_MS = 10_000;
const LOOPBACK = "localhost,127.0.0.0/8,::1";

/** Its code is fit to show: it has no address and no password. */
class ProxyError extends HoldpointError {
  readonly code: string;

  constructor(message: string, code: string) {
    super(message);
    this.code = code;
  }
}

/** The proxy for an address, as `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` say in either case. */
// biome-ignore lint/style/noProcessEnv: these variables are for the whole process, in every program that honours them.
export function findProxy(target: URL, env: NodeJS.ProcessEnv = process.env): URL | undefined {
  const read = (name: string): string => (env[name.toLowerCase()] || env[name] || "").trim();
  const name = target.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  if (!read(name) || isListed(target, read("NO_PROXY"))) return undefined;
  const address = read(name).includes("://") ? read(name) : `http://${read(name)}`;
  const proxy = URL.canParse(address) ? new URL(address) : undefined;
  // A proxy on another machine cannot reach this one's loopback.
  if (isListed(target, LOOPBACK) && !(proxy && isListed(proxy, LOOPBACK))) return undefined;
  if (proxy && /^https?:$/.test(proxy.protocol)) return proxy;
  const fault = `${name} must be an http or https address, such as http://proxy.example.com:3128`;
  throw new ProxyError(`${fault}.`, fault);
}

function isListed(url: URL, list: string): boolean {
  const host = url.hostname.replace(/^\[|\]$|\.$/g, "");
  const family = isIP(host) === 6 ? "ipv6" : "ipv4";
  return (list.toLowerCase().match(/[^\s,]+/g) ?? []).some((entry) => {
    const [, name = entry, port] = /^\[(.+)\](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
    if (port && port !== portOf(url)) return false;
    if (name === "*") return true;
    if (!isIP(host)) return `.${host}`.endsWith(`.${name.replace(/^\*?\./, "")}`);
    const most = family === "ipv6" ? 128 : 32;
    const [, network = "", bits = most] = /^([^/]+)(?:\/(\d+))?$/.exec(name) ?? [];
    if (isIP(network) !== isIP(host) || Number(bits) > most) return false;
    const range = new BlockList();
    range.addSubnet(network, Number(bits), family);
    return range.check(host, family);
  });
}

function portOf({ port, protocol }: URL): string {
  return port || (protocol === "https:" ? "443" : "80");
}

/** Opens a connection to a server, with TLS if it has that, through a tunnel if a proxy applies. */
export async function openConnection(
  target: buildConnector.Options,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<Socket> {
  const url = new URL(`${target.protocol}//${target.host}`);
  const proxy = findProxy(url);
  const httpSocket = proxy && (await openTunnel(proxy, url, timeoutMs, signal));
  if (httpSocket && url.protocol === "http:") return httpSocket;
  return new Promise((resolve, reject) => {
    const abort = (): void => void opening.destroy(new Error("the call was withdrawn"));
    // The connector returns its socket, though its types do not say so.
    const opening = loadUndici().buildConnector({ timeout: timeoutMs })({ ...target, httpSocket }, (error, opened) => {
      signal?.removeEventListener("abort", abort);
      if (error) reject(error);
      else resolve(opened);
    }) as unknown as Socket;
    if (signal?.aborted) abort();
    else signal?.addEventListener("abort", abort);
  });
}

async function openTunnel(proxy: URL, target: URL, timeoutMs: number, signal?: AbortSignal): Promise<Socket> {
  const path = `${target.hostname}:${portOf(target)}`;
  const login = Buffer.from(unescapeUrl(`${proxy.username}:${proxy.password}`)).toString("base64");
  const headers = { host: path, ...(proxy.username && { "proxy-authorization": `Basic ${login}` }) };
  const { Client } = loadUndici();
  const client = new Client(proxy.origin, { connect: { timeout: timeoutMs }, headersTimeout: timeoutMs });
  const refuse = (what: string): ProxyError => new ProxyError(`The proxy ${what}.`, `the proxy ${what}`);
  try {
    const { socket, statusCode } = await client.connect({ path, headers, signal }).catch((error: unknown) => {
      throw refuse(`opened no tunnel: ${errorCode(error) ?? "no answer"}`);
    });
    // Whoever uses the socket learns of its errors. Until then, one must not end the process.
    socket.on("error", () => {});
    if (statusCode === 200) return socket as Socket;
    socket.destroy();
    throw refuse(`answered HTTP ${statusCode}`);
  } finally {
    void client.destroy();
  }
}

/** An agent that honours the proxy variables. It leaves time limits to the caller, where Node's own has one of 300 s. */
export function createAgent(
  options: Agent.Options = {},
  connectMs = CONNECT_TIMEOUT_MS,
  onOpen?: (socket: Socket) => void,
): Agent {
  const undici = loadUndici();
  return new undici.Agent({
    headersTimeout: 0,
    bodyTimeout: 0,
    ...options,
    connect(target, callback) {
      openConnection(target, connectMs).then(
        (socket) => {
          onOpen?.(socket);
          callback(null, socket);
        },
        (error: Error) => callback(error, null),
      );
    },
  });
}

/** Node's `fetch`, on such an agent. */
export function createProxyFetch(): typeof fetch {
  // The package's types and Node's describe the same objects.
  const dispatcher = createAgent() as unknown as RequestInit["dispatcher"];
  return (url, init) => fetch(url, { ...init, dispatcher });
}
