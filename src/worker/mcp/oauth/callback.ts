import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { errorCode, HoldpointError } from "../../../shared/base/errors.ts";

export interface Callback {
  redirectUri: string;
  /** The query of the first request that has this `state`. Any other request is turned away. */
  receive(state: string): Promise<URLSearchParams>;
  close(): void;
}

/** Listens on this machine for the browser's return. Without an address, it takes a free port. */
export async function listenForCallback(redirectUri: string | undefined): Promise<Callback> {
  const { hostname, port, pathname } = new URL(redirectUri ?? "http://127.0.0.1:0/callback");
  let waiting: { state: string; resolve(query: URLSearchParams): void } | undefined;
  const server = createServer(({ url = "" }, response) => {
    const [path, ...rest] = url.split("?");
    const query = new URLSearchParams(rest.join("?"));
    const expected = path === pathname && query.get("state") === waiting?.state ? waiting : undefined;
    const headers = { "content-type": "text/plain; charset=utf-8", "cache-control": "no-store", connection: "close" };
    response.writeHead(expected ? 200 : 400, headers);
    if (!expected) return void response.end("This is not the login that Holdpoint is waiting for.\n");
    waiting = undefined;
    response.once("close", () => expected.resolve(query));
    response.end("You can close this page. The terminal says whether the login worked.\n");
  });
  server.listen(Number(port || 80), hostname === "[::1]" ? "::1" : "127.0.0.1");
  await once(server, "listening").catch((error: unknown) => {
    throw new HoldpointError(
      `port ${port || 80} cannot be used for the browser's return (${errorCode(error)}). Free it, or change "callbackPort" or "redirectUri"`,
    );
  });
  return {
    redirectUri: redirectUri ?? `http://127.0.0.1:${(server.address() as AddressInfo).port}${pathname}`,
    receive: (state) =>
      new Promise((resolve) => {
        waiting = { state, resolve };
      }),
    close: () => server.close().closeAllConnections(),
  };
}
