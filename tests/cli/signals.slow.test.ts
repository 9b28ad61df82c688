import { copyFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { launch, ROOT } from "../support/cli.ts";
import { createWorld, until } from "../support/world.ts";

test.each([
  ["npm start", ["start", "--ignore-scripts"]],
  ["npx", ["exec", "--offline", "--ignore-scripts", "holdpoint", "start"]],
])("SIGTERM to %s alone stops the service in order", async (_, args) => {
  const { folder, env } = await createWorld({ slack: "off" });
  copyFileSync(join(ROOT, "package.json"), join(folder, "package.json"));
  for (const part of ["bin", "dist"]) symlinkSync(join(ROOT, part), join(folder, part));
  const npm = launch("npm", args, { cwd: folder, env: { ...env, npm_config_update_notifier: "false" } });
  const [line] = await npm.printed(/^.*"Holdpoint is ready\."\}$/m);
  const hasEnded = () => npm.child.stdout.readableEnded;
  onTestFinished(() => void (hasEnded() || process.kill(JSON.parse(line).pid, "SIGKILL")));

  npm.child.kill("SIGTERM");
  await until(hasEnded, "the service to end");
  expect(npm.output.stdout).toContain("Stopping. What is under way is finished first.");
});
