import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ConfigError } from "../../src/shared/base/errors.ts";
import { judgeCall } from "../../src/shared/rules/policy/judge-call.ts";
import { parsePolicy } from "../../src/shared/rules/policy/parse/parse-policy.ts";
import { scratchFolder } from "./scratch.ts";

export const ANA = "ana@example.com";
export const BEN = "ben@example.com";
export const HOUR = 3_600_000;

export function policyOf(text, approvers = [ANA]) {
  const result = parsePolicy("policy.yaml", text, approvers);
  if (result instanceof ConfigError) throw result;
  return result;
}

export function faultsOf(text, approvers = [ANA]) {
  const result = parsePolicy("policy.yaml", text, approvers);
  return result instanceof ConfigError ? result.faults : [];
}

/** A policy with one rule a line, so that rule n is on line n + 1. */
export const rules = (...lines) => `rules:\n${lines.map((line) => `  - { ${line} }\n`).join("")}`;

export function rulingOf(text, tool, args = {}, more = {}) {
  return judgeCall(policyOf(text), { tool, args, free: false, ...more });
}

export function saved(content, name = "policy.yaml") {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** Runs a command, and collects what it prints. */
export async function printed(command, options) {
  const output = { out: "", err: "" };
  const code = await command(options, { out: (text) => (output.out += text), err: (text) => (output.err += text) });
  return { code, ...output };
}
