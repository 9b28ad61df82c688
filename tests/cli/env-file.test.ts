import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readEnvFile } from "../../src/cli/settings/env-file.ts";
import { readSettings } from "../../src/cli/settings/settings.ts";
import { VARIABLES } from "../../src/cli/settings/variables.ts";
import { ROOT } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";

const KNOWN = Object.keys(VARIABLES);
const CLEAN = "HOLDPOINT_POLICY=règles.yaml\nPORT=8080\n";
const VALUES = { HOLDPOINT_POLICY: "règles.yaml", PORT: "8080" };

function read(content: string | Buffer, folder = scratchFolder()) {
  writeFileSync(join(folder, ".env"), content);
  return readEnvFile(join(folder, ".env"), KNOWN);
}

test.each<[string, string | Buffer]>([
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["big-endian UTF-16 with no mark", Buffer.from(CLEAN, "utf16le").swap16()],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["stray spaces", "  HOLDPOINT_POLICY = règles.yaml \t\n\n\u00a0PORT=\u00a08080\u00a0"],
  ["export, set and lower case", "export HOLDPOINT_POLICY=règles.yaml\nSET port=8080"],
  ["quotes and comments", `# it's a note\nHOLDPOINT_POLICY="règles.yaml" # the "new" one\nPORT='8080'#why`],
  ["curly quotes", "HOLDPOINT_POLICY=“règles.yaml”\nPORT=‘8080’"],
  ["colons", "HOLDPOINT_POLICY: règles.yaml\nPORT: 8080"],
  ["a later line that replaces an earlier one", `PORT=\nPORT=1\n${CLEAN}`],
])("a file with %s reads like a clean one", (_, content) => {
  expect(read(content)).toEqual({ values: VALUES, faults: [] });
});

test("a quoted Windows path keeps its backslashes, and another program's key its lines", () => {
  expect(read('HOLDPOINT_WORKSPACE="C:\\new\\reports\\"\nCRM_KEY="one\ntwo\\nthree"\n')).toEqual({
    values: { HOLDPOINT_WORKSPACE: "C:\\new\\reports\\", CRM_KEY: "one\ntwo\nthree" },
    faults: [],
  });
});

test.each([
  ["hunter2", ".env:1: this is not NAME=value"],
  ["\n\nHOLDPOINT_POLCY=hunter2", ".env:3: HOLDPOINT_POLCY is not a setting. Did you mean HOLDPOINT_POLICY?"],
  ['HOLDPOINT_SECRET="hunter2\nPORT=1', ".env:1: the quote around the value of HOLDPOINT_SECRET is not closed"],
  [
    "NOTE='hunter2\n  export HOLDPOINT_POLICY=a\n# the users'",
    ".env:1: the quote around the value of NOTE is not closed",
  ],
  ["HOLDPOINT_SECRET=hunter2#more", ".env:1: the value of HOLDPOINT_SECRET has a #"],
  ["OPENAI_API_KEY=hunter2\nOPENAI_API_KEY=", ".env:2: this empties OPENAI_API_KEY"],
  ["OPENAI_MODEL=hunter2 HOLDPOINT_POLICY=a", ".env:1: HOLDPOINT_POLICY is inside the value of OPENAI_MODEL"],
  ["NOTE=hunter2HOLDPOINT_POLICY=a", ".env:1: HOLDPOINT_POLICY is inside the value of NOTE"],
])("%j is a fault that names its line and not its value", (content, fault) => {
  const { faults } = read(content);
  expect(faults).toEqual([expect.stringContaining(fault)]);
  expect(faults.join()).not.toContain("hunter2");
});

test("a code page is let be in a comment, and not guessed at in a value", () => {
  expect(read(Buffer.from(`# réglages\n${CLEAN}`, "latin1"))).toEqual({
    values: { PORT: "8080" },
    faults: [".env:2: the value of HOLDPOINT_POLICY is in an unknown code page. Save the file as UTF-8."],
  });
});

test("a folder named .env, as Python makes one, is no settings file", () => {
  const path = join(scratchFolder(), ".env");
  mkdirSync(path);
  expect(readEnvFile(path, KNOWN)).toEqual({ values: {}, faults: [] });
});

test("whatever stands around a setting's line, it is read or there is a fault", () => {
  const folder = scratchFolder();
  const bits = [..."\"'`\\#=: \t\n\r“”\u2028\u00a0$a", "A=", "\nB=", "export ", "PORT", '="', "='"];
  const noise = fc.array(fc.constantFrom(...bits), { maxLength: 12 }).map((parts) => parts.join(""));
  fc.assert(
    fc.property(noise, noise, (before, after) => {
      const { values, faults } = read(`${before}\nHOLDPOINT_POLICY=strict.yaml\n${after}`, folder);
      if (faults.length === 0) expect(values.HOLDPOINT_POLICY).toBe("strict.yaml");
    }),
    { seed: 2, numRuns: 3000 },
  );
});

test("a quoted value comes back as it was written", () => {
  const folder = scratchFolder();
  fc.assert(
    fc.property(fc.string(), fc.constantFrom('"', "'"), (text, quote) => {
      const value = text.replaceAll(quote, "");
      const values = { HOLDPOINT_SECRET: value, PORT: "1" };
      expect(read(`HOLDPOINT_SECRET=${quote}${value}${quote} # note\nPORT=1`, folder)).toEqual({ values, faults: [] });
    }),
    { seed: 2, numRuns: 1000 },
  );
});

test("real variables win over the file", () => {
  const cwd = scratchFolder();
  read(CLEAN, cwd);
  const { settings } = readSettings({ cwd, env: { PORT: "9090" } });
  expect(settings).toMatchObject({ port: 9090, policy: { path: join(cwd, "règles.yaml") } });
});

test(".env.example explains every variable, with a value that is accepted, and sets none", () => {
  const example = readFileSync(join(ROOT, ".env.example"), "utf8");
  const explained = [...example.matchAll(/^# (?![A-Z_]+=).+\n(?:# )?([A-Z_]+)=(.*)$/gm)];
  expect(explained.map(([, name]) => name).sort()).toEqual(KNOWN.toSorted());
  const cwd = scratchFolder();
  const needs = { HOLDPOINT_WEBHOOK_URL: { HOLDPOINT_WEBHOOK_SECRET: `whsec_${"A".repeat(44)}` } };
  for (const [, name, value] of explained)
    expect(readSettings({ cwd, env: { ...needs[name], [name]: value } }).faults).toEqual([]);
  const { values, faults } = read(example);
  expect([...Object.values(values).filter(Boolean), ...faults]).toEqual([]);
});
