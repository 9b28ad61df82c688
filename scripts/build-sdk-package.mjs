// Builds packages/holdpoint-sdk from src/sdk, for `npm pack` in that folder. It works in a fresh clone.
import { spawnSync } from "node:child_process";
import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";

const PACKAGE = "packages/holdpoint-sdk";

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

process.chdir(join(import.meta.dirname, ".."));
run("node scripts/ensure-installed.mjs");
// tsc leaves the output of a deleted source behind, which would then be packed.
rmSync(`${PACKAGE}/dist`, { recursive: true, force: true });
run(`node node_modules/typescript/bin/tsc --project ${PACKAGE}`);
run(
  `npm run --silent bundle:hook -- ${PACKAGE}/dist/sdk/hook/command.js --outfile=${PACKAGE}/dist/sdk/hook/bundle.cjs`,
);
copyFileSync("LICENSE", `${PACKAGE}/LICENSE`);
