import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import type { Environment } from "./env-file.ts";

/** Where this user's own keys and sessions are kept. */
export function getUserConfigFolder({ XDG_CONFIG_HOME, APPDATA }: Environment): string {
  const folders = [XDG_CONFIG_HOME, process.platform === "win32" ? APPDATA : undefined];
  return join(folders.find((folder) => folder && isAbsolute(folder)) ?? join(homedir(), ".config"), "holdpoint");
}
