import { coversPattern } from "../patterns/glob.ts";
import type { PolicyRule } from "../policy.ts";

/** What a pattern starts with, before any wildcard. */
const LITERAL_PREFIX = /^[^*?]{0,64}/;

interface EarlierRule {
  rule: PolicyRule;
  /** It matches every call of its tools. */
  always: boolean;
}

/**
 * The rules so far, indexed by the literal prefixes of their patterns, so that a new rule is compared with only a few.
 */
export class EarlierRules {
  readonly #byLead = new Map<string, (EarlierRule & { pattern: string; turn: number })[]>();
  #turn = 0;

  add(rule: PolicyRule, always: boolean): void {
    const turn = this.#turn++;
    for (const pattern of rule.tools) {
      const filed = this.#byLead.get(literalPrefix(pattern)) ?? [];
      filed.push({ rule, always, pattern, turn });
      this.#byLead.set(literalPrefix(pattern), filed);
    }
  }

  /** The first earlier rule that `counts` accepts and whose tools include everything that `pattern` matches. */
  firstCovering(pattern: string, counts: (earlier: EarlierRule) => unknown): EarlierRule | undefined {
    const lead = literalPrefix(pattern);
    const firsts = Array.from({ length: lead.length + 1 }, (_, length) =>
      this.#byLead.get(lead.slice(0, length))?.find((each) => counts(each) && coversPattern([each.pattern], pattern)),
    );
    return firsts.filter((each) => each !== undefined).sort((a, b) => a.turn - b.turn)[0];
  }
}

function literalPrefix(pattern: string): string {
  return LITERAL_PREFIX.exec(pattern)?.[0] ?? "";
}
