// Just enough MCP for test servers. Without the SDK they start quickly, and are free to break the protocol.
import { createInterface } from "node:readline";

export const text = (words) => ({ content: [{ type: "text", text: words }] });

export function send(message) {
  process.stdout.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
}

/** `methods` maps each method to a function of its params. What one throws becomes a JSON-RPC error. */
export function serveStdio(methods, capabilities = { tools: { listChanged: true } }) {
  const all = {
    initialize: ({ protocolVersion }) => ({
      protocolVersion,
      capabilities,
      serverInfo: { name: "test", version: "1" },
    }),
    ping: () => ({}),
    ...methods,
  };
  createInterface({ input: process.stdin }).on("line", async (line) => {
    const { id, method, params } = JSON.parse(line);
    if (id === undefined) return all[method]?.(params);
    try {
      if (!all[method]) throw { code: -32601, message: "Method not found" };
      send({ id, result: await all[method](params) });
    } catch ({ code = -32603, message }) {
      send({ id, error: { code, message } });
    }
  });
}
