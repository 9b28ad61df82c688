import { ConfigError } from "../../../base/errors.ts";
import { sha256 } from "../../../base/wire/canonical.ts";
import { LOCAL_OWNER, type Principal } from "../../people/person.ts";
import { createCelEnvironment } from "../cel/environment.ts";
import { registerNameTests } from "../cel/name-tests.ts";
import { isFallback, type Policy } from "../policy.ts";
import type { RuleParseContext } from "./context.ts";
import { PolicyDiagnostics } from "./diagnostics.ts";
import { lintRules } from "./lint-rules.ts";
import { parsePeople } from "./parse-people.ts";
import { type ParsedRule, parseRule } from "./parse-rule.ts";
import { policySchema, ruleSchema } from "./schema.ts";
import { expectMap, PolicySection } from "./section.ts";
import { isEmptyNode, parseYamlTree, type YamlNode } from "./yaml-tree.ts";

const DEFAULT_TIMEOUT_MS = 24 * 60 * 60 * 1000;
const MAX_RULES = 5000;
const VARIABLE = "HOLDPOINT_APPROVERS";

/** Parses a policy, or returns an error with all its faults. `approvers` are the entries of HOLDPOINT_APPROVERS. */
export function parsePolicy(file: string, text: string, approvers: string[]): Policy | ConfigError {
  const diagnostics = new PolicyDiagnostics(file);
  const tree = parseYamlTree(text, diagnostics);
  const map = tree && expectMap(tree, "a policy", "`rules:` on a line of its own, and the rules under it", diagnostics);
  if (!map) return new ConfigError(diagnostics.faults());
  const misplaced = { keys: Object.keys(ruleSchema.shape), remedy: "it belongs in a rule, under rules:" };
  const section = new PolicySection(policySchema, map, diagnostics, misplaced);

  const people = parsePeople(section.node("groups"), diagnostics);
  const entries = approvers.map((entry) => ({ text: entry.trim(), place: VARIABLE })).filter((entry) => entry.text);
  const inVariable = people.resolve(entries);
  const inFile = section.has("approvers") ? people.resolve(section.names("approvers")) : [LOCAL_OWNER];
  const defaultApprovers = entries.length > 0 ? inVariable : inFile;
  const defaultTimeoutMs = section.has("default_timeout") ? section.get("default_timeout") : DEFAULT_TIMEOUT_MS;
  const admins = people.resolve(section.names("admins"));
  const requesters = people.resolve(section.names("requesters"));
  const context = {
    diagnostics,
    people,
    cel: registerNameTests(createCelEnvironment()),
    defaultTimeoutMs,
    defaultApprovers,
  };
  const written = parseRules(section.node("rules"), context);
  lintRules(written, diagnostics);
  if (diagnostics.faultCount > 0 || !defaultApprovers || !defaultTimeoutMs)
    return new ConfigError(diagnostics.faults());

  const naming = written.find((each) => each.section.has("approvers") && hasPerson(each.rule.gate.approvers));
  const rules = written.map(({ rule }) => rule);
  const fallback = written.find(({ rule }) => isFallback(rule) && rule.effect);
  const usesDefault = !fallback || written.some((each) => !each.section.has("approvers") && mayGate(each));
  if (naming && entries.length === 0 && !section.has("approvers") && usesDefault) {
    const what = "only rules name approvers, so any other call can be approved only at the terminal";
    diagnostics.warn(naming.section.lineOf("approvers"), what, `set ${VARIABLE}, or add approvers at the top level`);
  }
  if (entries.length > 0 && section.has("approvers") && String(inFile) !== String(inVariable)) {
    diagnostics.warn(
      section.lineOf("approvers"),
      `${VARIABLE} is set, and replaces these approvers`,
      "keep one of the two",
    );
  }
  return {
    defaultTimeoutMs,
    defaultApprovers,
    admins: admins ?? defaultApprovers,
    requesters,
    groups: people.groups,
    rules,
    source: { text, approvers },
    digest: sha256(JSON.stringify([text, approvers])),
    namesApprovers: naming !== undefined || hasPerson([...defaultApprovers, ...(inFile ?? [])]),
    warnings: diagnostics.warnings(),
  };
}

/** The valid rules, in the order in which they are tried. */
function parseRules(node: YamlNode | undefined, context: RuleParseContext): ParsedRule[] {
  if (!node || node.type === "faulty" || isEmptyNode(node)) return [];
  if (node.type !== "list") {
    context.diagnostics.fault(node.line, "rules must be a list", 'start each rule with "- tool:"');
    return [];
  }
  if (node.items.length > MAX_RULES) {
    context.diagnostics.fault(
      node.line,
      `a policy may have at most ${MAX_RULES} rules`,
      "join some with globs or lists",
    );
    return [];
  }
  const rules = node.items.flatMap((item, at) => parseRule(item, at + 1, context) ?? []);
  return [...rules.filter(({ rule }) => !isFallback(rule)), ...rules.filter(({ rule }) => isFallback(rule))];
}

function mayGate({ rule }: ParsedRule): boolean {
  return rule.effect === "gate" || rule.reviewResult || rule.minConfidence !== undefined;
}

function hasPerson(principals: Principal[]): boolean {
  return principals.some((name) => name !== LOCAL_OWNER);
}
