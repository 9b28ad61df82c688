import { describe, expect, it } from "vitest";
import { parseJson, writeJson } from "../../../../src/shared/base/json.ts";
import { applyEdit, listEditableFields } from "../../../../src/shared/rules/approvals/edit-arguments.ts";
import { checkArguments } from "../../../../src/shared/rules/calls/check-arguments.ts";
import { collectRedactedValues } from "../../../../src/shared/rules/redaction/collect-values.ts";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";
import { restoreMasked } from "../../../../src/shared/rules/redaction/restore/restore-masked.ts";
import { storedApproval, storedStep } from "../../../../src/shared/rules/runs/stored-calls.ts";
import { fingerprintCall } from "../../../../src/worker/recorder/fingerprint.ts";
import { rules, rulingOf } from "../../../support/policy.ts";

const [EVEN, ODD] = ["9007199254740992", "9007199254740993"];
const argsOf = (id) => parseJson(`{"id":${id}}`);
const callOf = (id) => ({ tool: "crm__drop", args: argsOf(id), free: false, earlierArgs: [] });
const approvalOf = (id, kind = "confirmation") => ({
  request: { kind, call: callOf(id), schema: {} },
  hidden: { fields: [], values: [] },
});

describe("a number that a double cannot hold", () => {
  it.each([
    ['{"type":"integer","format":"int64","maximum":9223372036854775807}', ODD, undefined],
    ['{"maximum":9223372036854775807}', "9223372036854775808", "must be at most 9223372036854775807"],
    [`{"exclusiveMinimum":${EVEN}}`, ODD, undefined],
    [`{"enum":[${ODD}]}`, EVEN, `must be one of ${ODD}`],
    [`{"enum":[${ODD}]}`, `"${ODD}"`, `must be one of ${ODD}`],
    [`{"items":{"anyOf":[{"const":${ODD}},{"type":"null"}]}}`, `[${ODD},null]`, undefined],
    ['{"uniqueItems":true}', `[${EVEN},${ODD}]`, undefined],
    ['{"uniqueItems":true}', `[${ODD},${ODD}]`, "must not hold the same item twice"],
    ['{"multipleOf":2}', ODD, "must be a multiple of 2"],
    ['{"multipleOf":0.01,"minimum":1}', `${ODD}.25`, undefined],
    ['{"type":"integer"}', `${ODD}.5`, "must be a whole number"],
    ['{"type":"object"}', ODD, "must be an object"],
    ['{"type":"string"}', ODD, "must be text"],
  ])("is checked exactly against %s, as %s", (rule, id, fault) => {
    const faults = checkArguments(parseJson(`{"properties":{"id":${rule}}}`), argsOf(id));
    expect(faults.map(({ message }) => message)).toEqual(fault ? [`"id" ${fault}.`] : []);
  });

  it.each([
    [`args.id == ${ODD}`, ODD, true],
    [`args.id == ${ODD}`, EVEN, false],
    [`args.id in [1, ${EVEN}]`, ODD, false],
    [`args.id > ${EVEN}`, ODD, true],
    [`${ODD} <= args.id`, EVEN, false],
    ["args.id == 1152921504606847000", "1152921504606847000", true],
    ["args.id > 100", "100.00000000000000000001", true],
    ["type(args.id) == double && args.id > 1.5", "1e400", true],
    [`string(args.id) == "${ODD}"`, ODD, true],
    ["args.id > 100.0", "100.00000000000000000001", undefined],
    ["args.id % 2 == 0", ODD, undefined],
    [`double(args.id) == ${EVEN}`, ODD, undefined],
    ["has(args.id.text)", ODD, "not true"],
  ])("makes %s, for %s, %s", (when, id, truth) => {
    const matches = (decision, effect) =>
      rulingOf(rules(`tool: t, when: '${when}', ${decision}`), "t", argsOf(id)).effect === effect;
    expect(matches("require_approval: false", "allow")).toBe(truth === true);
    if (truth !== "not true") expect(matches("deny: true", "deny")).toBe(truth !== false);
  });

  it("reaches a preview's call with its digits", () => {
    const rule = 'tool: t, preview: { tool: get, args: { id: "{{ args.id }}", url: "/rows/{{ args.id }}" } }';
    const [{ args }] = rulingOf(rules(rule), "t", argsOf(ODD)).previewCalls;
    expect(writeJson(args)).toBe(`{"id":${ODD},"url":"/rows/${ODD}"}`);
  });

  it("is hidden with its copies, and restored after an edit", () => {
    const args = parseJson(`{"account":${ODD},"copy":${ODD},"other":${EVEN}}`);
    const masker = createMasker({ fields: ["account"], values: collectRedactedValues(args, ["account"]) });
    const shown = masker.json(args);
    expect(writeJson(shown)).toBe(`{"account":"[redacted]","copy":"[redacted]","other":${EVEN}}`);
    expect(restoreMasked(shown, args, masker)).toEqual({ value: args });
  });

  it("is edited digit by digit", () => {
    expect(listEditableFields(approvalOf(ODD))).toMatchObject([{ text: ODD, json: true }]);
    expect(writeJson(applyEdit(approvalOf(EVEN), new Map([["id", ODD]])))).toBe(`{"args":{"id":${ODD}}}`);
  });

  it("makes another call than its neighbour or its string, however it is spelled", () => {
    const prints = [ODD, `${ODD}.0`, EVEN, `"${ODD}"`].map((id) => fingerprintCall("t", argsOf(id)));
    expect(prints.map((print) => prints.indexOf(print))).toEqual([0, 0, 2, 3]);
  });
});

describe("a call with such a number, as release 779c135 reads and writes it", () => {
  const throughOlder = (stored) => JSON.parse(writeJson(stored));

  it.each([
    [storedApproval, approvalOf(ODD), (record) => record.request.call],
    [storedStep, { type: "order", order: { call: callOf(ODD) } }, (record) => record.order.call],
  ])("shows its digits, names no tool that could run, and comes back whole", (form, record, callIn) => {
    const older = throughOlder(form.write(record));
    expect(callIn(older)).toMatchObject({ tool: "crm__drop (needs a newer Holdpoint)", args: { id: ODD } });
    expect(form.read(older)).toEqual(record);
  });

  it("keeps an edit that waits, and an API action's name", () => {
    const edited = { ...approvalOf(1), edit: { args: argsOf(ODD) } };
    const older = throughOlder(storedApproval.write(edited));
    expect(older.request.call.tool).not.toBe("crm__drop");
    expect(storedApproval.read(older)).toEqual(edited);
    expect(storedApproval.write(approvalOf(ODD, "external")).request.call.tool).toBe("crm__drop");
  });

  it("is stored as ever if it has none", () => {
    const approval = approvalOf(EVEN);
    expect(storedApproval.write(approval)).toBe(approval);
  });
});
