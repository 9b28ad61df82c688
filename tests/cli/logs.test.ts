import { expect, test } from "vitest";
import { readSettings } from "../../src/cli/settings/settings.ts";
import { openLog } from "../../src/cli/wiring/logging.ts";
import { scratchFolder } from "../support/scratch.ts";

async function logged(env: Record<string, string>, isTTY: boolean, message: string) {
  const lines: string[] = [];
  const stream = { isTTY, write: (line: string) => void lines.push(line) };
  const log = await openLog(readSettings({ env, cwd: scratchFolder() }).settings, "the generated one", { stream });
  log.warn({ run_id: "run_1" }, message);
  return lines.join("");
}

test("a secret inside somebody else's error is taken out", async () => {
  const env = {
    HOLDPOINT_PREVIOUS_SECRETS: "an older secret, the oldest secret",
    HOLDPOINT_DATABASE_URL: "postgres://agent:open%20sesame@localhost/app",
    crm_token: "letmein-please",
  };
  const secrets = ["the generated one", "the oldest secret", "open sesame", "open%20sesame", "letmein-please"];
  expect(JSON.parse(await logged(env, false, secrets.join("; "))).msg).toBe(secrets.map(() => "[secret]").join("; "));
});

test("in a terminal a line is readable, and control characters are spelled out", async () => {
  const line = await logged({}, true, "The server said \u202eno");
  expect(line).toMatch(/^\[\d\d:\d\d:\d\d\] WARN: The server said ⟨U\+202E⟩no \{"run_id":"run_1"\}\n$/);
});
