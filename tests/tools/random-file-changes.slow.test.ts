import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { furnished } from "./file-changes.setup.ts";

describe("random calls in order", () => {
  const path = fc
    .array(fc.constantFrom("old", "deep", "new", "a.txt"), { minLength: 1, maxLength: 2 })
    .map((names) => names.join("/"));
  const known = fc.oneof(path, fc.constantFrom("a.txt", "old", "old/link", "old/deep", "old/deep/c.txt", "new"));
  const call = fc.oneof(
    fc.tuple(fc.constant("write_file"), fc.record({ path: known, content: fc.constantFrom("one\n", "two é\r\n", "") })),
    fc.tuple(fc.constant("edit_file"), fc.record({ path: known, edits: fc.constant([{ old: "\n", new: "!\n" }]) })),
    fc.tuple(fc.constant("move_file"), fc.record({ from: known, to: path })),
    fc.tuple(fc.constantFrom("delete_file", "delete_folder"), fc.record({ path: known })),
  );
  const refusal = (error) => {
    if (error.name !== "BadTarget") throw error;
    return { refused: error.message };
  };

  test("are previewed as they will be found, and their undo gives the first bytes and modes", async () => {
    let made = 0;
    const property = fc.asyncProperty(
      fc.array(call, { minLength: 4, maxLength: 10 }),
      fc.boolean(),
      async (calls, atOnce) => {
        const files = furnished();
        const first = files.dump();
        const look = async (tool, args, context) => {
          const { digest, effect, parts } = await files.preview(tool, args, context);
          return { digest, effect, parts, resolved: await files.resolve(tool, args, context) };
        };
        const [earlier, foreseen, changes] = [[], [], []];
        for (const [tool, args] of calls) {
          foreseen.push(await look(tool, args, { earlier: [...earlier] }).catch(refusal));
          if (!foreseen.at(-1).refused) earlier.push({ tool, args });
        }
        expect(files.dump()).toEqual(first);

        for (const [at, [tool, args]] of calls.entries()) {
          expect(await look(tool, args).catch(refusal)).toEqual(foreseen[at]);
          if (!foreseen[at].refused) changes.push(await files.approve(tool, args));
        }
        made += changes.length;
        for (const group of atOnce && changes.length > 0 ? [changes] : changes.toReversed().map((change) => [change])) {
          const undone = await files.undo(...group);
          expect(undone.effect.warnings).toEqual([]);
          expect(await files.findOutcome(undone.evidence)).not.toBe("not made");
        }
        expect(files.dump()).toEqual(first);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
    expect(made).toBeGreaterThan(100);
  }, 120_000);
});
