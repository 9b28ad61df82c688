import { coversPattern } from "../patterns/glob.ts";
import type { Rule } from "../policy.ts";

/** What a pattern starts with, before any wildcard. */
const LEAD = /^[^*?]{0,64}/;

interface Earlier {
  rule: Rule;
  /** It matches every call of its tools. */
  always: boolean;
}

/** The rules so far, filed under their patterns' leads, so that a new rule need not be held against them all. */
export class EarlierRules {
  readonly #byLead = new Map<string, (Earlier & { pattern: string; turn: number })[]>();
  #turn = 0;

  add(rule: Rule, always: boolean): void {
    const turn = this.#turn++;
    for (const pattern of rule.tools) {
      const filed = this.#byLead.get(leadOf(pattern)) ?? [];
      filed.push({ rule, always, pattern, turn });
      this.#byLead.set(leadOf(pattern), filed);
    }
  }

  /** The first of those that `counts` accepts whose tools include all that `pattern` matches. */
  firstCovering(pattern: string, counts: (earlier: Earlier) => unknown): Earlier | undefined {
    const lead = leadOf(pattern);
    const firsts = Array.from({ length: lead.length + 1 }, (_, length) =>
      this.#byLead.get(lead.slice(0, length))?.find((each) => counts(each) && coversPattern([each.pattern], pattern)),
    );
    return firsts.filter((each) => each !== undefined).sort((a, b) => a.turn - b.turn)[0];
  }
}

function leadOf(pattern: string): string {
  return LEAD.exec(pattern)?.[0] ?? "";
}
