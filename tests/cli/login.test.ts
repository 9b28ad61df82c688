import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findSession } from "../../src/shared/operations/sessions/sessions.ts";
import { startWorld } from "../support/world.ts";
import { laptop } from "./review-setup.ts";

const sessionFile = ({ cwd }) => join(cwd, ".config/holdpoint/session.json");

test("the operator's link signs a terminal in once, into a file that only its user reads, until logout", async () => {
  const [world, machine] = [await startWorld(), laptop()];
  const { stdout: link } = await world.cli(["login", "--for", " Ana@Example.com "]);
  expect(link).toMatch(new RegExp(`^${world.url}/sign-in/[\\w-]{43}\\n$`));
  expect((await machine.cli(["login"], `holdpoint login <${link.trim()}>\r\n`)).stdout).toContain(
    `to ${world.url} as Ana,`,
  );
  expect(statSync(sessionFile(machine)).mode & 0o777).toBe(0o600);
  const { token } = JSON.parse(readFileSync(sessionFile(machine), "utf8"));
  expect(await findSession(world.store, token)).toMatchObject({ origin: "operator", via: "terminal" });

  expect(await machine.cli(["login", link])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("already used"),
  });
  expect((await machine.cli(["review"])).stdout).toContain("Nothing is waiting for you.");
  await machine.cli(["logout"]);
  expect(await findSession(world.store, token)).toBeUndefined();
  expect(await machine.cli(["review"])).toMatchObject({ code: 1, stderr: expect.stringContaining("holdpoint login") });
  expect(world.logs.join()).not.toContain(token);
});
