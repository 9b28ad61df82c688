// Lets `npm start`, `npm test` and `npm pack` work on a fresh clone: installs dependencies that are missing or outdated.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const packagesIn = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {});
const installed = packagesIn("node_modules/.package-lock.json");
const lacking = Object.entries(packagesIn("package-lock.json")).some(
  ([path, { version, optional }]) => path !== "" && !optional && installed[path]?.version !== version,
);

if (lacking) {
  console.error("Installing the dependencies…");
  const install = "npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error";
  // What `npm pack --dry-run` or `npm install --global` was told must not apply to the clone's own install.
  const env = { ...process.env, npm_config_dry_run: "false", npm_config_global: "false" };
  process.exitCode = spawnSync(install, { env, shell: true, stdio: ["ignore", 2, 2] }).status ?? 1;
}
