import { execSync } from "node:child_process";

/** Tests start the built program, so it is built first. */
export function setup() {
  execSync("npm run --silent build", { stdio: "inherit" });
}
