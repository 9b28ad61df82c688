// Builds the package afresh for `npm pack`, an install from git, and `npm install` in a clone.
import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";

const command = process.env.npm_command;
const isBuilt = existsSync("dist/cli/main.js");
const isPacking = command === "pack" || command === "publish";
if (isPacking && !isBuilt && !existsSync("node_modules")) await import("./ensure-installed.mjs");
const canBuild = existsSync("node_modules/typescript");

// npm also runs this before each `npx holdpoint` in a clone, and after `npm ci --omit=dev` has removed the compiler.
const keepsBuild = command === "exec" || (!canBuild && !isPacking);
if (isBuilt && keepsBuild) process.exit();

if (!canBuild) {
  console.error('Holdpoint cannot be built without its development dependencies. Run "npm ci --include=dev" first.');
  process.exit(1);
}
// tsc leaves the output of a deleted source behind, which would then be packed.
rmSync("dist", { recursive: true, force: true });
process.exit(spawnSync("npm run --silent build", { shell: true, stdio: ["ignore", 2, 2] }).status ?? 1);
