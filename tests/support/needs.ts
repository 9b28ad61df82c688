import { accessSync, constants, existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";

const DEBIAN_POSTGRES = "/usr/lib/postgresql";

function find(names: string[], extraFolders: string[] = []) {
  for (const folder of [...extraFolders, ...(process.env.PATH ?? "").split(delimiter)]) {
    for (const name of names) {
      try {
        accessSync(join(folder, name), constants.X_OK);
        return join(folder, name);
      } catch {}
    }
  }
  return undefined;
}

/** The programs that some tests need, each undefined where it is not installed. */
export const programs = {
  "redis-server": find(["redis-server"]),
  postgres: find(
    ["initdb"],
    existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES).map((v) => join(DEBIAN_POSTGRES, v, "bin")) : [],
  ),
  pgbouncer: find(["pgbouncer"], ["/usr/sbin"]),
  // util-linux's, which gives a command a terminal. The one of BSD and macOS takes other arguments.
  script: process.platform === "linux" ? find(["script"]) : undefined,
  openssl: find(["openssl"]),
  jq: find(["jq"]),
  curl: find(["curl"]),
  chromium: find(["chromium", "chromium-browser", "google-chrome"]),
};

/** For `describe.skipIf(lacks("postgres"))("… [needs postgres]", …)`. In CI a missing program is an error. */
export function lacks(name: keyof typeof programs) {
  if (programs[name]) return false;
  if (process.env.CI)
    throw new Error(`${name} is not installed, and CI skips nothing. Run .ci/run, which installs it.`);
  return true;
}
