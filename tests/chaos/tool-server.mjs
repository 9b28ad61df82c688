// An MCP server whose tools do one thing: put a line on the disk for every time that they really run.
// If the harness has left a file named "die-before" or "die-after", the next call takes it and kills the server there.
// While there is one named "slow-calls", each call takes 2 s.
import { appendFileSync, existsSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { serveStdio, text } from "../support/mcp-servers/rpc.mjs";

const [folder] = process.argv.slice(2);
const inputSchema = { type: "object", properties: { change: { type: "string" } }, required: ["change"] };

function dieIfAsked(name) {
  try {
    unlinkSync(join(folder, name));
  } catch {
    return;
  }
  process.kill(process.pid, "SIGKILL");
}

serveStdio({
  "tools/list": () => ({ tools: ["auto", "gated", "quorum"].map((name) => ({ name, inputSchema })) }),
  async "tools/call"({ name, arguments: { change } }) {
    dieIfAsked("die-before");
    const line = JSON.stringify({ tool: name, change, at: Date.now() });
    appendFileSync(join(folder, "executions.jsonl"), `${line}\n`, { flush: true });
    dieIfAsked("die-after");
    // Long enough for a random kill to find calls under way.
    await sleep(existsSync(join(folder, "slow-calls")) ? 2000 : 20);
    return text(`Applied ${change}.`);
  },
});
process.stdin.on("end", () => process.exit(0));
