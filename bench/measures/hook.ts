import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { MAIN, ROOT } from "../../tests/support/cli.ts";
import { percentile } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";

/** What the hook adds to a call that the starter policy allows. Each is a new process, and the two take turns. */
export function hook(size: Size): Promise<Rows> {
  return Rig.with(async (rig) => {
    const cwd = rig.folder();
    const settings = {
      REDIS_URL: await rig.redis(),
      HOLDPOINT_SECRET: "a secret that only the benchmarks use",
      HOLDPOINT_POLICY: join(ROOT, "examples/policies/coding-agents.yaml"),
    };
    const node = async (args: string[], env: NodeJS.ProcessEnv, input = ""): Promise<string> => {
      const running = promisify(execFile)(process.execPath, args, { cwd, env });
      running.child.stdin?.on("error", () => {}).end(input);
      return (await running).stdout;
    };
    const env = {
      HOLDPOINT_URL: await rig.service("start", settings, cwd),
      HOLDPOINT_API_KEY: await node([MAIN, "keys", "create", "bench"], settings),
    };
    const call = JSON.stringify({ cwd, tool_name: "Bash", tool_input: { command: "git status && npm test | tail" } });
    const took = async (args: string[]): Promise<number> => {
      const began = performance.now();
      const denial = await node(args, env, call);
      if (denial) throw new Error(`The call was not allowed: ${denial}`);
      return performance.now() - began;
    };

    const [bare, hooked]: [number[], number[]] = [[], []];
    while (bare.length < size(101)) {
      bare.push(await took(["-e", "0"]));
      hooked.push(await took([join(ROOT, "bin/holdpoint.cjs"), "hook", "claude"]));
    }
    const row = (what: string, figure: (percent: number) => number): string[] => [
      what,
      ...[50, 95].map((percent) => `${figure(percent).toFixed(0)} ms`),
    ];
    return [
      ["A call that the policy allows", "Median", "95th percentile"],
      row("`node -e 0`", (percent) => percentile(bare, percent)),
      row("`holdpoint hook claude`", (percent) => percentile(hooked, percent)),
      row("The difference", (percent) => percentile(hooked, percent) - percentile(bare, percent)),
    ];
  });
}
