import { expect, test } from "vitest";
import { checkSequence } from "../../src/cli/verify/check-sequence.ts";

const file = (name, first_seq, last_seq, day, restores = []) => ({
  ...{ file: name, first_seq, last_seq, restores, at: `2026-01-0${day}` },
  ...{ previous_hash: `h${first_seq - 1}`, last_hash: `h${last_seq}` },
});
const restored = (seq, day) => [{ seq, at: `2026-01-0${day}` }];

test.each([
  ["A file is missing: none has entries 11 to 20.", file("a", 1, 10, 1), file("c", 21, 30, 3)],
  ["They overlap: both have entries 1 to 10.", file("a", 1, 10, 1), file("b", 1, 30, 3)],
  ["different installations", file("a", 1, 10, 1), { ...file("b", 11, 30, 3), previous_hash: "other" }],
  [
    "forks after entry 14: entries 15 to 20 of b",
    file("a", 1, 10, 1),
    file("b", 11, 20, 2),
    file("c", 11, 16, 4, restored(15, 3)),
  ],
  // Both were made after the restore, which therefore explains nothing.
  ["They overlap", file("a", 1, 10, 3, restored(5, 2)), file("b", 1, 30, 4, restored(5, 2))],
])("audit files that are no sequence: %s", (why, ...files) => {
  expect(() => checkSequence(files)).toThrow(why);
});

test("a restore that no earlier file overlaps breaks no sequence", () => {
  expect(() => checkSequence([file("a", 1, 10, 1), file("b", 11, 20, 3, restored(15, 2))])).not.toThrow();
});
