import { describe, expect, it } from "vitest";
import { printPolicy } from "../../../../src/cli/commands/policy-check.ts";
import { printPolicyExplanation } from "../../../../src/cli/commands/policy-explain.ts";
import { isAlwaysDenied } from "../../../../src/shared/rules/policy/always-denied.ts";
import { ANA, faultsOf, policyOf, printed, rules, rulingOf, saved } from "../../../support/policy.ts";

const LET_READS = 'tool: "crm__*", read_only: true, require_approval: false';

describe("a rule with read_only", () => {
  it("matches only the tools that are marked, among those that it names", () => {
    const effect = (tool, more) => rulingOf(rules(LET_READS), tool, {}, more).effect;
    expect(effect("crm__find", { readOnly: true })).toBe("allow");
    expect(effect("crm__find", {})).toBe("gate");
    expect(effect("erp__find", { readOnly: true })).toBe("gate");
  });

  it("with false, matches only the others, and takes a free tool for a marked one", () => {
    const effect = (tool, more) => rulingOf(rules('tool: "*", read_only: no, deny: true'), tool, {}, more).effect;
    expect(effect("crm__drop", {})).toBe("deny");
    expect(effect("crm__find", { readOnly: true })).toBe("gate");
    expect(effect("read_file", { free: true })).toBe("allow");
  });

  it("keeps its place, since it is not the fallback", () => {
    const text = rules('tool: "*", read_only: false, deny: true', 'tool: "crm__*", auto_approve: true');
    expect(rulingOf(text, "crm__drop").effect).toBe("deny");
    expect(rulingOf(text, "crm__find", {}, { readOnly: true }).effect).toBe("auto_approve");
    expect(policyOf(text).warnings).toEqual([]);
  });

  it.each([[rules(LET_READS, 'tool: "crm__*", deny: true')], [rules('tool: "crm__*", read_only: false, deny: true')]])(
    "leaves the marked tools on offer, and no others: %s",
    (text) => {
      expect(isAlwaysDenied(policyOf(text), "crm__find", false, true)).toBe(false);
      expect(isAlwaysDenied(policyOf(text), "crm__drop", false)).toBe(true);
    },
  );

  it.each([
    [["tool: delete_file, read_only: true, deny: true"], "never matches delete_file"],
    [['tool: "*", read_only: true, auto_approve: true'], "any server or API caller"],
    [[LET_READS, "tool: crm__find, read_only: true, deny: true"], "rule 2 can never match"],
  ])("is warned of where it misleads: %s", (lines, warning) => {
    expect(policyOf(rules(...lines)).warnings).toEqual([expect.stringContaining(warning)]);
  });

  it("takes only true or false", () => {
    expect(faultsOf(rules("tool: x, read_only: maybe, deny: true"))).toEqual([
      expect.stringContaining("true or false"),
    ]);
  });

  it("is shown by policy check and policy explain", async () => {
    const source = { path: saved(rules(LET_READS)), approvers: [ANA] };
    const resolve = async (_, args) => ({ args, free: false });
    const explain = async (readOnly) =>
      (await printed(printPolicyExplanation, { source, tool: "crm__find", readOnly, resolve })).out;
    expect((await printed(printPolicy, { source })).out).toMatch(/only tools\s+that are marked read-only/);
    expect(await explain(true)).toContain("yes: the tool is marked read-only");
    expect(await explain(false)).toContain("no: the tool is not marked read-only");
  });
});
