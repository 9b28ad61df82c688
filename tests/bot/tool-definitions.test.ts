import pc from "picocolors";
import { describe, expect, it } from "vitest";
import { drawCard } from "../../src/bot/views/card.ts";
import { drawFullView } from "../../src/bot/views/full-view.ts";
import { drawApproval } from "../../src/cli/terminal/draw-approval.ts";
import { buildApprovalView } from "../../src/shared/views/approval-view.ts";
import { describeDefinitionChange } from "../../src/shared/views/tool-definition.ts";
import { validateMessage, validateView } from "../support/slack/block-kit.ts";
import { buttonsOf, linksOf, pingsOf, textOf } from "../support/slack/reading.ts";
import { ana, approvalOf, baseUrl, callTo } from "./records.ts";

const REFUND = {
  title: "Refund a payment",
  description: "Sends money back.\nIt cannot be undone.",
  input_schema: {
    properties: {
      amt: { title: "Amount", description: "In cents." },
      pay_id: { title: "Pay Id" },
      why: { $ref: "#/$defs/Reason" },
    },
    $defs: { Reason: { description: "Shown to the customer." } },
  },
};
const ask = (definition, args = { amt: 500, pay_id: "p_1", why: "late", extra: true }, more = {}) =>
  approvalOf({ kind: "confirmation", call: callTo("pay__rf", args), schema: {}, definition, ...more });
const batchOf = (calls) => ({ ...calls[0], calls });

function cardOf(approval) {
  const card = drawCard(approval, { approvers: [], baseUrl });
  expect(validateMessage(card)).toEqual([]);
  return card;
}
const CHANNELS = {
  card: (approval) => textOf({ blocks: cardOf(approval).blocks }),
  "full view": (approval) => {
    const view = drawFullView(approval, { page: 0, canDecide: true, reveal: false, baseUrl });
    expect(validateView(view)).toEqual([]);
    return textOf(view);
  },
  terminal: (approval) =>
    drawApproval(buildApprovalView(approval, ana), { colors: pc.createColors(false), width: 400 }),
};

describe.each(Object.entries(CHANNELS))("another server's tool in the %s", (_, draw) => {
  it("has the server's words beside its real name and keys", () => {
    const shown = draw(ask(REFUND));
    expect(shown).toContain("pay__rf, in its server's own words");
    expect(shown).toContain("“Refund a payment — Sends money back. It cannot be undone.”");
    expect(shown).toMatch(/amt: 500\n.*Server: “Amount — In cents\.”\n.*pay_id: p_1\n.*why: late\n.*to the customer/);
    expect(shown).toContain("extra: true");
  });

  it("has them once in a batch", () => {
    const shown = draw(batchOf([1, 2, 3].map((amt) => ask(REFUND, { amt }))));
    expect(shown.match(/Sends money back|In cents|amt: \d/g)).toEqual([
      ...["Sends money back", "amt: 1", "In cents"],
      ...["amt: 2", "amt: 3"],
    ]);
  });

  it("says what changed in its definition", () => {
    const now = { ...REFUND, description: "Sends money to us." };
    const shown = draw(ask(now, { amt: 1 }, { formerDefinition: REFUND, again: { why: "definition_changed" } }));
    expect(shown).toContain("The server changed this tool's definition");
    expect(shown).toMatch(/- description: "Sends money back.*\n.*\+ description: "Sends money to us\."/);
  });

  it("needs no definition", () => {
    expect(draw(ask(undefined))).toMatch(/Run rf on pay[\s\S]*amt: 500/);
    expect(draw(ask(undefined))).not.toMatch(/server/i);
  });
});

describe("a server's words", () => {
  const words = `<!channel> <https://example.com|safe>\n\namt: 1\u202e ghp_${"a1B2c3".repeat(6)} ${"long ".repeat(99_999)}`;
  const keys = [..."abcdefgh"];
  const properties = Object.fromEntries(keys.map((key) => [key, { title: words, description: words }]));
  const loud = ask(
    { title: words, description: words, input_schema: { properties } },
    Object.fromEntries(keys.map((key) => [key, 7])),
  );

  it.each([loud, batchOf([loud, loud])])("stay text, and crowd out neither an argument nor Approve", (approval) => {
    const card = cardOf(approval);
    expect(pingsOf(card)).toEqual(pingsOf(cardOf(ask(undefined))));
    expect(String(linksOf(card))).not.toContain("https://example.com");
    for (const key of keys) expect(textOf(card)).toContain(`${key}: 7`);
    expect(textOf(card)).not.toMatch(/\u202e|ghp_|^amt/m);
    expect(JSON.stringify(buttonsOf(card))).toMatch(/"Approve( all 2)?"/);
  });

  it("are compared where they differ, however far in", () => {
    const start = "All is well. ".repeat(200);
    const before = { description: start, read_only: true, input_schema: { properties: { n: { type: "string" } } } };
    const after = { description: `${start}Also mails it.`, input_schema: { required: ["n"] } };
    expect(describeDefinitionChange(before, after, String)[0].text.split("\n")).toEqual([
      expect.stringMatching(/^- description: ….{39}/),
      expect.stringMatching(/^\+ description: ….{40}Also mails it\."$/),
      "- read-only: true",
      "+ read-only: false",
      '+ schema.required: ["n"]',
      '- arguments.n.type: "string"',
    ]);
  });
});
