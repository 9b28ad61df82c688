import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export type Env = Record<string, string | undefined>;

/** The built checkout that is tested or recorded. Default: this one. */
export const CHECKOUT = resolve(process.env.RELEASE_CHECKOUT ?? fileURLToPath(new URL("../../..", import.meta.url)));
export const readShipped = (path: string) => readFileSync(join(CHECKOUT, path), "utf8");
export const MAIN = join(CHECKOUT, JSON.parse(readShipped("package.json")).bin.holdpoint);

/** Starts Node with none of the developer's own variables but PATH. */
export function launch(args: string[], cwd: string, env: Env = {}, input = "") {
  const child = spawn(process.execPath, args, { cwd, env: { PATH: process.env.PATH, HOME: cwd, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (chunk) => {
      output[name] += chunk;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const ended = once(child, "close").then(([code]) => ({ code: code as number | null, ...output }));
  return { child, output, ended };
}

/** Runs a command of the program to its end. */
export const holdpoint = (args: string[], cwd: string, env?: Env) => launch([MAIN, ...args], cwd, env).ended;

/** Waits until `look` gives something other than undefined, null or false, and gives that. */
export async function until<T>(look: () => T | Promise<T>, what = String(look)) {
  for (const deadline = performance.now() + 50_000; performance.now() < deadline; ) {
    const found = await look();
    if (found !== undefined && found !== null && found !== false) return found as Exclude<NonNullable<T>, false>;
    await new Promise((resolve) => setTimeout(resolve, 40));
  }
  throw new Error(`Gave up waiting for ${what}`);
}
