import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { type CliOptions, launch, MAIN } from "./cli.ts";
import { programs } from "./needs.ts";
import { scratchFolder } from "./scratch.ts";
import { until } from "./world.ts";

export const Q1 = "reports/q1_sales.csv";
export const DELETE_Q1 = "delete the q1 sales file";

/** Variables for a machine that has only Node. */
export const onlyNode = () => ({ PATH: scratchFolder(), PORT: "0" });

/** A file of the samples under `cwd`, or undefined if it is not there. */
export function sampleFile(cwd: string, path: string) {
  const file = join(cwd, ".holdpoint/workspace", path);
  return existsSync(file) ? readFileSync(file, "utf8") : undefined;
}

/** The built command in a real terminal of `columns` columns. */
export function inTerminal(args: string[], { cwd, env }: CliOptions, columns = 80) {
  const words = [process.execPath, MAIN, ...args].map((word) => `'${word}'`).join(" ");
  const command = `stty cols ${columns} rows 50; PATH='${env?.PATH ?? process.env.PATH}' exec ${words}`;
  const session = launch(programs.script as string, ["--quiet", "--return", "--command", command, "/dev/null"], {
    cwd,
    env: { TERM: "xterm-256color", ...env, PATH: process.env.PATH },
  });
  // Unlike a kill, this is passed on to the command.
  onTestFinished(async () => void (await session.kill("SIGTERM")));
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are a terminal's codes.
  const screen = () => session.output.stdout.replace(/\x1b\[[\d;]*[A-Za-z]|\r/g, "");
  let seen = 0;
  /** Waits for `text` to appear after whatever was last waited for. */
  async function shows(text: string) {
    await until(() => screen().includes(text, seen)).catch(() => {
      throw new Error(`The terminal does not show "${text}" after:\n${screen()}`);
    });
    seen = screen().indexOf(text, seen) + text.length;
  }
  const press = (keys: string) => void session.child.stdin.write(keys);
  return {
    ...session,
    screen,
    shows,
    press,
    async answer(prompt: string, line: string) {
      await shows(prompt);
      press(`${line}\r`);
    },
  };
}
