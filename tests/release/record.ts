// Records a release. README.md says how.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { freeze } from "./support/freeze.ts";
import { install } from "./support/installation.ts";
import { readShipped } from "./support/program.ts";
import { RECORDINGS } from "./support/releases.ts";
import { readReplies } from "./support/replies.ts";
import { readCommands, readExports, readPolicySchema, readService, readVariables } from "./support/surface.ts";

const [release] = process.argv.slice(2);
if (!release) throw new Error("Name the release: npx tsx tests/release/record.ts <name>");
mkdirSync(new URL(release, RECORDINGS), { recursive: true });

async function record(file: string, read: () => Promise<unknown>) {
  const path = new URL(`${release}/${file}.json`, RECORDINGS);
  if (existsSync(path)) return console.log(`${release}/${file}.json is already recorded, and is left as it is.`);
  writeFileSync(path, `${JSON.stringify(await read(), null, 1)}\n`);
  console.log(`Recorded ${release}/${file}.json.`);
}

await record("surface", async () => {
  const installation = await install("rules: []");
  try {
    return {
      commands: await readCommands(installation.folder),
      variables: readVariables(),
      exports: await readExports(),
      policy: readPolicySchema(),
      examplePolicy: readShipped("examples/policy.yaml"),
      ...(await readService(installation)),
    };
  } finally {
    await installation.close();
  }
});
await record("replies", readReplies);
await record("store", freeze);
