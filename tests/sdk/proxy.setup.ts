import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { connectMcp, startSdk } from "../support/sdk.ts";

export const FILESYSTEM = join(ROOT, "node_modules/@modelcontextprotocol/server-filesystem/dist/index.js");

const policy = `rules:
  - { tool: "files__read_*", require_approval: false }
  - { tool: "files__list_*", require_approval: false }
  - { tool: files__move_file, deny: true }`;

/** An MCP client whose calls to the published filesystem server go through the proxy. */
export async function proxied({ flags = ["--name", "files"], client = undefined } = {}) {
  const world = await startSdk({ policy });
  const cwd = scratchFolder();
  const [old, fresh] = [join(cwd, "old.txt"), join(cwd, "new.txt")];
  writeFileSync(old, "Grüße");
  const command = ["mcp", "proxy", ...flags, "--", process.execPath, FILESYSTEM, cwd];
  const mcp = await connectMcp(command, { cwd, env: world.clientEnv, client });
  const write = (options = {}) => mcp.call("write_file", { path: fresh, content: "Signed off." }, options);
  return { ...world, ...mcp, cwd, old, fresh, write };
}
