import { expect, test } from "vitest";
import { drawCard } from "../../src/bot/views/card.ts";
import { drawReminder } from "../../src/bot/views/reminder.ts";
import { pingsOf } from "../support/slack/index.ts";
import { approvalOf, baseUrl, callTo } from "./records.ts";

const textOfCard = (approval) => drawCard(approval, { approvers: ["U0ANA"], baseUrl }).text;
const confirming = (tool, args, more = {}, preview = undefined) =>
  approvalOf({ kind: "confirmation", call: callTo(tool, args), schema: {}, preview }, more);

test("a card and its reminder notify with the arguments, the short ones first", () => {
  const approval = confirming("bank__transfer", { memo: "word ".repeat(200), to: "Acme", amount: 12_000 });
  expect(textOfCard(approval)).toMatch(
    /^Approval needed: Run transfer on bank · to: Acme, amount: 12000, memo: "word word.*… <@U0ANA>$/,
  );
  expect(drawReminder(approval, "reminder", ["U0ANA"]).text).toContain("to: Acme, amount: 12000");
});

test("what the title says is not said again", () => {
  expect(textOfCard(confirming("delete_file", { path: "a.csv" }))).toBe(
    "Approval needed: Delete the file a.csv <@U0ANA>",
  );
});

test("a notification shows no hidden value and no held result, and its arguments stay text", () => {
  const args = { iban: "DE89370400440532013000", memo: "<!channel> :100:" };
  const text = textOfCard(confirming("bank__transfer", args, { hidden: { fields: ["iban"], values: [] } }));
  expect(text).toContain("iban: [redacted]");
  expect(text).not.toContain(":100:");
  expect(pingsOf({ text })).toEqual(["U0ANA"]);
  const held = approvalOf({
    kind: "result_review",
    call: callTo("hr__pay", {}),
    output: "salary 90000",
    failed: false,
  });
  expect(textOfCard(held)).not.toContain("90000");
});
