import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { openPolicySource } from "../../../../src/shared/operations/policy/policy-source.ts";
import { isAlwaysDenied } from "../../../../src/shared/rules/policy/always-denied.ts";
import { scratchFolder } from "../../../support/scratch.ts";

const SOMETIMES = "when: 'args.path == \"a\"'";

it.each([
  ["{ tool: 'delete_*', deny: true }", true],
  ["{ tool: '*', deny: true }", true],
  [`{ tool: delete_file, ${SOMETIMES}, deny: true }, { tool: '*', deny: true }`, true],
  [`{ tool: delete_file, ${SOMETIMES}, deny: true }`, false],
  ["{ tool: '*', paths: ['secrets/**'], deny: true }", false],
  [`{ tool: delete_file, ${SOMETIMES}, require_approval: true }, { tool: '*', deny: true }`, false],
  ["{ tool: '*', deny: true }, { tool: delete_file, require_approval: true }", false],
  ["{ tool: write_file, deny: true }", false],
])("under %s, whether delete_file is always denied: %s", (rules, denied) => {
  const path = join(scratchFolder(), "policy.yaml");
  writeFileSync(path, `rules: [${rules}]`);
  expect(isAlwaysDenied(openPolicySource({ path, approvers: [] }).current(), "delete_file", false)).toBe(denied);
});
