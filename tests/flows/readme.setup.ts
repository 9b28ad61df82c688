import { copyFileSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { marked } from "marked";
import { ROOT } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";

export const OFFLINE_NPM = {
  npm_config_offline: "true",
  npm_config_ignore_scripts: "true",
  npm_config_update_notifier: "false",
};
export const readme = readFileSync(join(ROOT, "README.md"), "utf8");
export const snippets = marked.lexer(readme).filter(({ type }) => type === "code");
export const [firstCommands, task, hookCommands, program, programCommands] = snippets.map(({ text }) => text);

/** A folder like a built clone, and a PATH with nothing but Node, npx and a shell. */
export function builtClone() {
  const [cwd, PATH] = [scratchFolder(), scratchFolder()];
  copyFileSync(join(ROOT, "package.json"), join(cwd, "package.json"));
  for (const part of ["bin", "dist"]) symlinkSync(join(ROOT, part), join(cwd, part));
  symlinkSync(process.execPath, join(PATH, "node"));
  symlinkSync(join(dirname(process.execPath), "npx"), join(PATH, "npx"));
  symlinkSync("/bin/sh", join(PATH, "sh"));
  return { cwd, PATH };
}
