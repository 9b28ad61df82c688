import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

// Codex skips a hook until the user's config.toml has its hash, under a key that ends in its position in the file.
// Codex's own server gives the hash and writes that file, so neither format is repeated here.

const TIMEOUT_MS = 30_000;

export interface CodexHook {
  key: string;
  command?: string;
  sourcePath: string;
  currentHash: string;
  trustStatus: string;
  enabled: boolean;
}

/** The hooks that Codex would load in this folder, whether or not it trusts them. Undefined if it cannot be asked. */
export async function listCodexHooks(): Promise<CodexHook[] | undefined> {
  const reply = await askCodex<{ data?: { hooks: CodexHook[] }[] }>("hooks/list", { cwds: [process.cwd()] });
  return reply?.data?.[0]?.hooks;
}

/** Has Codex trust and enable one hook. */
export async function trustCodexHook({ key, currentHash }: CodexHook): Promise<void> {
  await writeStates([[key, { trusted_hash: currentHash }]]);
}

/** Forgets the hooks that are gone, and lets each that moved up keep its trust. */
export async function moveCodexTrust(before: CodexHook[], after: CodexHook[]): Promise<void> {
  const states = before.flatMap(({ key, currentHash, sourcePath }): [string, object | null][] => {
    const now = after.find((hook) => hook.key === key);
    if (now?.currentHash === currentHash) return [];
    const moved = before.find((hook) => hook.currentHash === now?.currentHash && hook.sourcePath === sourcePath);
    if (moved?.trustStatus !== "trusted") return [[key, null]];
    return [[key, { trusted_hash: moved.currentHash, ...(!moved.enabled && { enabled: false }) }]];
  });
  if (states.length > 0) await writeStates(states);
}

async function writeStates(states: [key: string, state: object | null][]): Promise<void> {
  const edits = states.map(([key, value]) => ({
    keyPath: `hooks.state.${JSON.stringify(key)}`,
    mergeStrategy: "replace",
    value,
  }));
  await askCodex("config/batchWrite", { edits });
}

async function askCodex<Result>(method: string, params: object): Promise<Result | undefined> {
  const codex = spawn("codex", ["app-server"], { stdio: ["pipe", "pipe", "ignore"], timeout: TIMEOUT_MS });
  const closed = new Promise((resolve) => codex.on("close", resolve).on("error", resolve));
  const send = (message: object): boolean => codex.stdin.write(`${JSON.stringify(message)}\n`);
  codex.stdin.on("error", () => {});
  send({ id: 1, method: "initialize", params: { clientInfo: { name: "holdpoint", version: "1" } } });
  try {
    for await (const line of createInterface(codex.stdout)) {
      const { id, result } = JSON.parse(line);
      if (id === 2) return result;
      if (id !== 1) continue;
      send({ method: "initialized" });
      send({ id: 2, method, params });
    }
    return undefined;
  } catch {
    return undefined;
  } finally {
    codex.stdin.end();
    codex.stdout.resume();
    await closed;
  }
}
