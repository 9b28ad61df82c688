import { expect, test } from "vitest";
import { chainHash, FIRST_HASH } from "../../../src/shared/rules/audit/hash-chain.ts";
import { verifyExport } from "../../../src/shared/rules/audit/verify-export.ts";
import { exported, jsonLines, note } from "../../support/audit.ts";
import { mockCore } from "../../support/store.ts";

test("verifying finds every edited, removed, repeated, moved or cut-off line, even with the hashes made anew", async () => {
  const core = mockCore();
  await note(core, 6, { task: "\u009b\u202e é 😀" });
  const lines = await exported(core);
  const verify = (changed: string[]) => verifyExport(changed, core.store.signer.jwks);
  expect(await verify(lines)).toMatchObject({ first_seq: 1, last_seq: 6 });
  expect(lines.join("")).not.toMatch(/[\u009b\u202e]/);

  for (let at = 0; at < lines.length; at++) {
    const edited = lines[at].replace(/refused|sealed/, "submitted");
    const twoKeys = lines[at].replace("{", '{"event":"run.ended",');
    for (const line of [edited, twoKeys, lines[at].slice(0, -20)])
      await expect(verify(lines.with(at, line))).rejects.toThrow(/^Line \d/);
    await expect(verify(lines.toSpliced(at, 1))).rejects.toThrow(/removed|cut off/);
    await expect(verify(lines.toSpliced(at, 0, lines[at]))).rejects.toThrow(/moved/);
    await expect(verify(lines.slice(0, at))).rejects.toThrow(/cut off/);
    if (at > 0) await expect(verify(lines.with(at, lines[at - 1]).with(at - 1, lines[at]))).rejects.toThrow(/moved/);
  }
  await expect(verify(lines.with(2, lines[2].replace('"n":2', '"n":9')))).rejects.toThrow(
    "Line 3: entry 3 does not match its hash",
  );

  let hash = FIRST_HASH;
  const forged = jsonLines(lines.slice(0, -1).join("")).map(({ hash: _, ...entry }) => {
    const content = { ...entry, detail: {} };
    hash = chainHash(hash, content);
    return JSON.stringify({ ...content, hash });
  });
  await expect(verify([...forged, lines.at(-1)])).rejects.toThrow("not those that were sealed");
});
