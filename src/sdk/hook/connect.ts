import type { LookupFunction } from "node:net";
import { loadCrypto } from "../../shared/base/wire/load-crypto.ts";
import { ApprovalsApi } from "../approvals-api.ts";
import { AuthenticationError } from "../errors.ts";
import { DEFAULT_URL, type Transport } from "../http-client.ts";

/** Somebody is watching the agent, so a server that is down is reported at once. */
const RETRY_FOR_MS = 500;

/** The SDK's client, for the server and the key that the environment names. */
export function connect(maxRetryMs = RETRY_FOR_MS): ApprovalsApi {
  const apiKey = process.env.HOLDPOINT_API_KEY?.trim();
  if (!apiKey) {
    throw new AuthenticationError(
      'HOLDPOINT_API_KEY is not set. Make a key with "holdpoint keys create <name>", and export it in the shell that starts the agent.',
    );
  }
  return new ApprovalsApi(process.env.HOLDPOINT_URL?.trim() || DEFAULT_URL, apiKey, { transport, maxRetryMs });
}

/** The system's resolver takes about 10 ms to say the same. */
const findLoopback: LookupFunction = (_name, { all }, found) => {
  const addresses = [
    { address: "127.0.0.1", family: 4 },
    { address: "::1", family: 6 },
  ];
  process.nextTick(found, null, all ? addresses : "127.0.0.1", 4);
};

/** The first use of Node's `fetch` takes longer than all the rest of the hook. */
const transport: Transport = (url, { method, headers, body, signal }) => {
  const { request } = url.startsWith("https:")
    ? process.getBuiltinModule("node:https")
    : process.getBuiltinModule("node:http");
  const lookup = new URL(url).hostname === "localhost" ? findLoopback : undefined;
  return new Promise((resolve, reject) => {
    request(url, { method, headers, signal, lookup }, (response) => {
      const chunks: Buffer[] = [];
      response.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
      response.on("end", () => {
        const { statusCode: status = 0 } = response;
        resolve({
          ok: status >= 200 && status < 300,
          status,
          headers: { get: (name) => response.headers[name]?.toString() ?? null },
          text: async () => Buffer.concat(chunks).toString(),
        });
      });
    })
      .on("error", reject)
      .end(body, loadCrypto);
  });
};
