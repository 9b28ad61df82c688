import { createServer } from "node:net";
import { join } from "node:path";
import { vi } from "vitest";
import { createToolServer } from "../../src/tools/serve.ts";
import { ExactStdioTransport } from "../../src/tools/stdio-transport.ts";
import * as toolboxes from "../../src/worker/mcp/create-toolbox.ts";

const { createToolbox } = toolboxes;
const RELAY = 'process.stdin.pipe(require("node:net").connect(process.argv[1])).pipe(process.stdout)';
let sockets = 0;

/**
 * For the rest of the test, a worker in this process gets its bundled tools from code that this process has loaded
 * already, since loading it again costs more than most tests do. The worker still talks to a child process over pipes,
 * but that child only passes the bytes on. A worker from `world.spawn` or `world.cli` starts the real server.
 */
export function shareToolServer(folder: string) {
  vi.spyOn(toolboxes, "createToolbox").mockImplementation((options) => {
    const settings = JSON.parse(options.bundled.env.HOLDPOINT_TOOL_SETTINGS);
    const path = join(folder, `tools-${++sockets}`);
    const listener = createServer((socket) => {
      const server = createToolServer(settings);
      socket.on("error", () => {}).once("close", () => server.close());
      void server.connect(new ExactStdioTransport(socket, socket));
    }).listen(path);
    const toolbox = createToolbox({ ...options, bundled: { ...options.bundled, args: ["-e", RELAY, path] } });
    return { ...toolbox, close: () => toolbox.close().finally(() => listener.close()) };
  });
}
