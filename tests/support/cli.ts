import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

export interface CliOptions {
  cwd: string;
  /** The whole environment, but for PATH. Nothing of the developer's own gets in. */
  env?: Record<string, string | undefined>;
  /** Written to standard input, which is then closed. */
  input?: string;
}

export type Launched = ReturnType<typeof launch>;

/** A process that is killed when the test ends, if it is still there. */
export function launch(command: string, args: string[], { cwd, env, input }: CliOptions) {
  const child = spawn(command, args, { cwd, env: { PATH: process.env.PATH, HOME: cwd, ...env } });
  const output = { stdout: "", stderr: "" };
  const watchers = new Set<() => void>();
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (chunk) => {
      output[name] += chunk;
      for (const look of watchers) look();
    });
  }
  child.stdin.on("error", () => {});
  if (input !== undefined) child.stdin.end(input);
  const ended = once(child, "close").then(([code]) => ({ code: code as number | null, ...output }));
  const kill = (signal: NodeJS.Signals = "SIGKILL") => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => void (await kill()));
  return {
    child,
    output,
    ended,
    kill,
    /** Resolves once either stream has shown the pattern, and rejects if the process ends without. */
    printed: (pattern: RegExp) =>
      new Promise<RegExpExecArray>((resolve, reject) => {
        const look = () => {
          const found = pattern.exec(output.stdout) ?? pattern.exec(output.stderr);
          if (!found) return;
          watchers.delete(look);
          resolve(found);
        };
        watchers.add(look);
        look();
        ended.then(() => reject(new Error(`It ended without printing ${pattern}:\n${output.stdout}${output.stderr}`)));
      }),
  };
}

export function launchHoldpoint(args: string[], options: CliOptions) {
  return launch(process.execPath, [MAIN, ...args], options);
}

/** Runs the built command to its end. */
export function holdpoint(args: string[], options: CliOptions) {
  return launchHoldpoint(args, { input: "", ...options }).ended;
}

/** The address that a service logs once it is ready. A worker without a health port has none. */
export async function readyUrl(service: Launched): Promise<string> {
  const [line] = await service.printed(/^.*"Holdpoint is ready\."\}$/m);
  return JSON.parse(line).url;
}
