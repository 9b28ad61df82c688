import { expect, test } from "vitest";
import { restoreMasked } from "../../../../src/shared/rules/redaction/restore/restore-masked.ts";
import { GITHUB_TOKEN, IBAN, maskerAfter, OTHER_IBAN } from "../../../support/redaction.ts";

const R = "[redacted]";
const ana = { name: "Ana", iban: IBAN };
const ben = { name: "Ben", iban: OTHER_IBAN };

/** `change` gets the masked arguments, as an approver does. */
function edit(original, change) {
  const masker = maskerAfter(original);
  return restoreMasked(change(masker.json(original)), original, masker);
}

const replacing =
  (from, to) =>
  ({ text }) => ({ text: text.replace(from, to) });

test("hidden values come back beside what was changed", () => {
  const original = { ...ana, pin: 4711, copy: 4711, amount: 5, memo: `use ${GITHUB_TOKEN} today` };
  expect(edit(original, (shown) => ({ ...shown, amount: 6, memo: shown.memo.replace("today", "now") }))).toEqual({
    value: { ...original, amount: 6, memo: `use ${GITHUB_TOKEN} now` },
  });
});

test("each payee keeps their account when a list is reordered or one is changed", () => {
  expect(edit([ana, ben], (shown) => shown.toReversed())).toEqual({ value: [ben, ana] });
  expect(edit([ana, ben], ([a, b]) => [a, { ...b, amount: 1 }])).toEqual({ value: [ana, { ...ben, amount: 1 }] });
});

test("each row of a file keeps its account when the rows are swapped", () => {
  const swapped = edit({ text: `name,iban\nAna,${IBAN}\nBen,${OTHER_IBAN}` }, () => ({
    text: `name,iban\nBen,${R}\nAna,${R}`,
  }));
  expect(swapped).toEqual({ value: { text: `name,iban\nBen,${OTHER_IBAN}\nAna,${IBAN}` } });
});

test("a number in JSON text comes back as a number", () => {
  expect(edit({ text: '{"pin": 12, "n": 1}' }, replacing("1}", "2}"))).toEqual({
    value: { text: '{"pin": 12, "n": 2}' },
  });
});

test("a token that was masked for its shape may be removed", () => {
  expect(edit({ text: `use ${GITHUB_TOKEN}` }, () => ({ text: "none" }))).toEqual({ value: { text: "none" } });
});

test("a mark that was in the true text stays text", () => {
  expect(edit({ text: `a ${R}` }, replacing("a", "b"))).toEqual({ value: { text: `b ${R}` } });
});

test.each([
  ["changes a redacted field", ana, (shown) => ({ ...shown, iban: "X" }), "iban is redacted, so it cannot be changed"],
  ["removes one", { to: ana }, () => ({ to: "Ana" }), "to.iban is redacted, so it cannot be changed or removed"],
  ["removes an item that has one", { to: [ana, ben] }, ({ to }) => ({ to: [to[1]] }), "to[0].iban is redacted"],
  ["adds one", {}, () => ({ iban: "X" }), "iban is redacted, so it cannot be added"],
  ["copies a mark", ana, (shown) => ({ ...shown, memo: R }), `memo has a ${R} that was not there`],
  ["makes a mark a key", ana, (shown) => ({ ...shown, [R]: 1 }), "that was not there"],
  ["changes one inside text", { text: `iban: ${IBAN}` }, replacing(R, "X"), "text holds a redacted value"],
  ["renames its key inside text", { text: `iban: ${IBAN}` }, replacing("iban", "memo"), "would show a hidden value"],
  ["unmasks a password", { text: "redis://a:hunter2@b" }, replacing("redis://a:", ""), "would show a hidden value"],
  [
    "swaps and changes payees",
    { to: [ana, ben] },
    ({ to }) => ({ to: to.toReversed().map((each) => ({ ...each, n: 1 })) }),
    "to has changed too much",
  ],
])("an edit that %s is refused, without quoting the value", (_, original, change, problem) => {
  const result = edit(original, change);
  expect(result).toEqual({ problem: expect.stringContaining(problem) });
  expect(result.problem).not.toMatch(/DE89|FR14|hunter2/);
});
