import { chmodSync, lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { judgeCall } from "../../src/shared/rules/policy/judge-call.ts";
import { createReadFilter } from "../../src/shared/rules/policy/read-filter.ts";
import { createFileRecovery } from "../../src/tools/files/recovery.ts";
import { createFileTools } from "../../src/tools/files/tools.ts";
import { policyOf, rules } from "../support/policy.ts";
import { scratchFolder } from "../support/scratch.ts";
import { put } from "../support/tools.ts";

/** Every name under a folder, hidden ones too, with its mode and its bytes or target. */
export function dump(folder, prefix = "") {
  return Object.assign(
    {},
    ...readdirSync(folder).map((name) => {
      const path = join(folder, name);
      const stats = lstatSync(path);
      const mode = (stats.mode & 0o7777).toString(8);
      if (stats.isSymbolicLink()) return { [prefix + name]: `-> ${readlinkSync(path)}` };
      if (stats.isDirectory()) return { [prefix + name]: `${mode} folder`, ...dump(path, `${prefix}${name}/`) };
      return { [prefix + name]: `${mode} ${stats.isFile() ? readFileSync(path, "latin1") : "pipe"}` };
    }),
  );
}

/** The file tools and their undo, with the worker's part played here. `offLimits` are relative to the workspace. */
export function changing(files, offLimits = []) {
  const outside = scratchFolder();
  const workspace = join(outside, "workspace");
  put(workspace, { "keep.txt": "", ...files });
  const at = (path) => join(workspace, path);
  const recovery = createFileRecovery(workspace, offLimits.map(at));
  const tools = Object.fromEntries(createFileTools(workspace, offLimits.map(at)).map((t) => [t.listing.name, t]));
  tools.undo = recovery.undo;
  const { signal } = new AbortController();
  const preview = (tool, args, call) => tools[tool].preview(args, { signal, ...call });
  const run = (tool, args, call) => tools[tool].run(args, { signal, ...call });

  /** Previews a call and runs it. What it hands over passes through JSON, as it does on its way to Redis. */
  async function approve(tool, args) {
    const shown = await preview(tool, args);
    let pending = {};
    const beforeCommit = async (handed) => {
      pending = JSON.parse(JSON.stringify(handed));
    };
    const result = await run(tool, args, { expect: shown.digest, beforeCommit });
    return { ...shown, ...pending, result };
  }
  return {
    outside,
    workspace,
    at,
    preview,
    run,
    approve,
    dump: () => dump(workspace),
    read: (path) => readFileSync(at(path), "utf8"),
    resolve: (tool, args, call) => tools[tool].resolve(args, { signal, wantsReach: true, ...call }),
    findOutcome: (evidence) => recovery.findOutcome(evidence, { signal }),
    /** Takes the changes in the order in which they were made. */
    undo: (...changes) => approve("undo", undoOf(...changes)),
  };
}

export const FILES = { "a.txt": "one\ntwo\n", "old/b.bin": Buffer.from([0, 255, 1]), "old/deep/c.txt": "three\n" };

/** With `FILES`, a link, an empty folder and unusual modes. */
export function furnished() {
  const files = changing(FILES);
  symlinkSync("../a.txt", files.at("old/link"));
  mkdirSync(files.at("old/empty"), 0o700);
  chmodSync(files.at("a.txt"), 0o751);
  chmodSync(files.at("old/deep"), 0o2770);
  chmodSync(files.at("old/b.bin"), 0o400);
  return files;
}

export const undoOf = (...changes) => ({ saved: changes.map(({ undo }) => undo).reverse() });

/** The limits on reading that a worker sends with this call. */
export function limitedBy(lines, tool, args, reach) {
  const policy = policyOf(rules(...lines));
  const { readLimits } = judgeCall(policy, { tool, args, reach, free: false });
  return { readFilter: readLimits && createReadFilter(policy, readLimits.heldBy) };
}
