import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import type { Hono } from "hono";
import { errorCode, errorMessage, HoldpointError } from "../shared/base/errors.ts";
import type { Service } from "../shared/store/queue/consumer.ts";

/** Time for a request from Slack to be stored and acknowledged. */
const DRAIN_MS = 3000;
/** Longer than load balancers keep an idle connection, so that they never send on one that is being closed. */
const KEEP_ALIVE_MS = 75_000;

export interface HttpServer extends Service {
  url: string;
  /** Until this is called, requests wait. */
  serve(app: Pick<Hono, "fetch">): void;
}

/** The port is taken first, so that a process that cannot have it stops before it has begun any work. */
export async function startHttpServer(host: string, port: number): Promise<HttpServer> {
  let serve: HttpServer["serve"] = () => {};
  const app = new Promise<Pick<Hono, "fetch">>((resolve) => {
    serve = resolve;
  });
  const answer = getRequestListener(async (request, env) => (await app).fetch(request, env), {
    overrideGlobalObjects: false,
  });
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, answer);
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const why = errorCode(error) === "EADDRINUSE" ? "another program has that port" : errorMessage(error);
    throw new HoldpointError(`Cannot listen on ${host}:${port}: ${why}. Set PORT or HOST to something else.`);
  }
  // A passkey belongs to a host name, and browsers take no IP address for one.
  const name = ["0.0.0.0", "::", "127.0.0.1", "::1"].includes(host)
    ? "localhost"
    : host.includes(":")
      ? `[${host}]`
      : host;
  let closed: Promise<void> | undefined;
  return {
    url: `http://${name}:${(server.address() as AddressInfo).port}`,
    serve,
    close() {
      closed ??= new Promise((resolve) => {
        const sweep = setInterval(() => server.closeIdleConnections(), 20);
        const cutOff = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
        server.close(() => {
          clearInterval(sweep);
          clearTimeout(cutOff);
          resolve();
        });
      });
      return closed;
    },
  };
}
