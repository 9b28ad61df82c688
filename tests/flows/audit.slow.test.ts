import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { verifyExport } from "../../src/shared/rules/audit/verify-export.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { exported, jsonLines, note } from "../support/audit.ts";
import { createWorld } from "../support/world.ts";

test.each([2, 3])("entry %i of three, deleted from Redis, shows in the export", async (seq) => {
  const world = await createWorld({ slack: "off" });
  await note(world, 3);
  await world.store.redis.xdel(keys.audit, `${seq}-0`);
  const { code, stdout, stderr } = await world.cli(["audit", "export"]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("missing from Redis (1)")]);
  await expect(verifyExport(stdout.split("\n"), world.store.signer.jwks)).rejects.toThrow(/removed/);
});

test("archiving moves old entries to a file that verifies together with what is left", async () => {
  const world = await createWorld({ slack: "off" });
  await note(world, 1200, { at: Date.parse("2020-01-01") });
  await note(world, 3);
  const hashesBefore = jsonLines((await exported(world)).join("")).flatMap(({ hash }) => hash ?? []);
  const save = (name: string, content: string | Buffer) => writeFileSync(join(world.folder, name), content);
  save("jwks.json", JSON.stringify(world.store.signer.jwks));

  expect((await world.cli(["audit", "archive", "jwks.json"])).stderr).toContain("already exists");
  expect((await world.cli(["audit", "archive", "old.jsonl", "--before", "90d"])).stdout).toContain("entries 1 to 1200");
  expect(await world.store.redis.xlen(keys.audit)).toBe(4);
  const rest = (await exported(world)).join("");
  const all = jsonLines(readFileSync(join(world.folder, "old.jsonl"), "utf8") + rest);
  expect(all.flatMap(({ hash }) => hash ?? []).slice(0, -1)).toEqual(hashesBefore);
  expect(all.at(-2).event).toBe("audit.archived");

  save("new.jsonl", Buffer.from(`\ufeff${rest.replaceAll("\n", "\r\n")}`, "utf16le"));
  const verify = (...files: string[]) => world.cli(["audit", "verify", ...files, "--jwks", "jwks.json"]);
  expect(await verify("new.jsonl", "old.jsonl")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/1 to 1200[\s\S]*1201 to 1204/),
  });
  await world.cli(["audit", "archive", "middle.jsonl"]);
  save("new.jsonl", (await exported(world)).join(""));
  expect(await verify("old.jsonl", "new.jsonl")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("A file is missing"),
  });
});
