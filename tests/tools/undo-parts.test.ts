import { expect, test } from "vitest";
import { HoldpointError } from "../../src/shared/base/errors.ts";
import { emptyEffect } from "../../src/shared/rules/calls/effect.ts";
import { saveBeforeCommit } from "../../src/tools/ask-worker.ts";
import { DriftError } from "../../src/tools/common/drift.ts";
import { NothingToUndoError } from "../../src/tools/common/errors.ts";
import { createUndoTool } from "../../src/tools/undo-tool.ts";

const { signal } = new AbortController();
const args = { run: "run_1", changes: ["files 3", "database 2", "files 1"] };

/** The undo tool, over targets that note what they are asked to reverse. */
function open() {
  const [reversed, state] = [[], { files: "a", database: "b", filesFail: false }];
  const recovery = (target) => ({
    undo: {
      async preview() {
        if (!state[target]) throw new NothingToUndoError(`The ${target} are as they were.`);
        const effect = { ...emptyEffect(), warnings: [target] };
        return { summary: `Restores ${target}.`, facts: [], parts: [], digest: state[target], effect };
      },
      async run({ saved }, call) {
        if (call.expect !== state[target]) throw new DriftError();
        if (target === "files" && state.filesFail) throw new HoldpointError("The disk is full.");
        reversed.push(saved);
        return `Restored ${target}.`;
      },
    },
  });
  async function ask({ change }) {
    let loaded = {};
    const keep = async (question) => {
      loaded = question;
      return {};
    };
    await saveBeforeCommit(keep, { target: change.split(" ")[0], evidence: null, undo: change });
    return { loaded };
  }
  return { tool: createUndoTool({ files: recovery("files"), database: recovery("database") }, ask), reversed, state };
}

test("an undo of rows and files has one preview, and reverses the rows first", async () => {
  const { tool, reversed } = open();
  const { digest, effect } = await tool.preview(args, { signal });
  expect(effect.warnings).toEqual(["database", "files"]);
  await tool.run(args, { signal, expect: digest });
  expect(reversed).toEqual([["database 2"], ["files 3", "files 1"]]);
});

test.each(["files", "database"])("if the %s changed after the preview, nothing is reversed", async (target) => {
  const { tool, reversed, state } = open();
  const { digest } = await tool.preview(args, { signal });
  state[target] = "changed";
  await expect(tool.run(args, { signal, expect: digest })).rejects.toThrow(DriftError);
  expect(reversed).toEqual([]);
});

test.each(["files", "database"])(
  "if nothing is left to reverse in the %s, the other part is reversed",
  async (idle) => {
    const { tool, reversed, state } = open();
    state[idle] = "";
    const { digest, effect } = await tool.preview(args, { signal });
    expect(effect.warnings).toContainEqual(expect.stringContaining("Only a part"));
    await tool.run(args, { signal, expect: digest });
    expect(reversed).toEqual([idle === "files" ? ["database 2"] : ["files 3", "files 1"]]);
    Object.assign(state, { files: "", database: "" });
    await expect(tool.preview(args, { signal })).rejects.toThrow("as they were");
  },
);

test("if the files fail, it says that the rows were reversed", async () => {
  const { tool, state } = open();
  const { digest } = await tool.preview(args, { signal });
  state.filesFail = true;
  await expect(tool.run(args, { signal, expect: digest })).rejects.toThrow(
    "The rows were reversed, but the files were not. The disk is full. Undo again to reverse the files.",
  );
});
