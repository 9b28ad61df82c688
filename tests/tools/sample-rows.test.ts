import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { findTextDifferences } from "../../src/shared/base/text/text-differences.ts";
import { previewRows } from "../../src/tools/database/preview-rows.ts";
import { buildPreviewParts } from "../../src/tools/database/sample-rows.ts";
import { shortenChangedValue } from "../../src/tools/database/shorten-values.ts";
import { changedRows, measuredEffect } from "../support/row-effects.ts";

describe("sample rows", () => {
  const users = changedRows(
    "update",
    "users",
    ["id", "name", "email"],
    Array.from({ length: 30 }, (_, id) => ({ before: [id, "Ann", "a@x"], after: [id, "Ann", "b@x"] })),
  );
  const orders = changedRows("delete", "orders", ["id"], [{ before: [7] }]);
  const changes = [users, orders];

  it("gives ten rows of each side, with the key and the changed columns first", () => {
    const [before, after, deleted] = buildPreviewParts(changes, measuredEffect(changes), () => false);
    expect(before).toMatchObject({ change: 0, side: "before", columns: ["id", "email", "name"], total: 30 });
    expect(after).toMatchObject({ label: "After", rows: users.rows.slice(0, 10).map((_, id) => [id, "b@x", "Ann"]) });
    expect(deleted).toMatchObject({ change: 1, label: "Deleted from orders", rows: [[7]] });
  });

  it("gives no row of a table that is withheld", () => {
    expect(previewRows(changes, measuredEffect(changes), ({ name }) => name === "users")).toMatchObject({
      facts: [{ label: "Rows of users", value: expect.stringContaining("the policy restricts") }],
      parts: [{ change: 1 }],
      rowPages: undefined,
    });
  });
});

describe("a long value", () => {
  it("keeps each of several changes in megabytes of text, and little else", () => {
    const text = (...words: string[]) => words.join("x".repeat(1_000_000));
    const [before, after] = shortenChangedValue(text("", "one", "two", ""), text("", "1", "zwei", ""));
    expect(before).toMatch(/xonex.*xtwox/);
    expect(after).toMatch(/x1x.*xzweix/);
    expect(after.length).toBeLessThan(30_000);
  });

  it("keeps the keys above a change in JSON, and every digit", () => {
    const items = Array.from({ length: 5000 }, (_, id) => `{"id": ${id}}`).join();
    const json = (total: string) => `{"items": [${items}, {"sum": {"total": ${total}}}]}`;
    expect(shortenChangedValue(json("9007199254740993"), json("9007199254740992"))).toEqual([
      '{"items":[{"…":5000},{"sum":{"total":9007199254740993}}]}',
      '{"items":[{"…":5000},{"sum":{"total":9007199254740992}}]}',
    ]);
  });

  it("has differences that turn the old text into the new", () => {
    const piece = fc.constantFrom("a", "b ", "x".repeat(40), "The quick brown fox jumps over the lazy dog. ", "\n");
    const text = fc.array(piece, { maxLength: 30, size: "max" }).map((pieces) => pieces.join(""));
    const property = fc.property(text, text, (before, after) => {
      let patched = before;
      for (const { before: old, after: now } of findTextDifferences(before, after).reverse())
        patched = patched.slice(0, old.start) + after.slice(now.start, now.end) + patched.slice(old.end);
      expect(patched).toBe(after);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
