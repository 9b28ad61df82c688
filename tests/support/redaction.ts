import { collectRedactedValues } from "../../src/shared/rules/redaction/collect-values.ts";
import { createMasker } from "../../src/shared/rules/redaction/masker.ts";

export const IBAN = "DE89370400440532013000";
export const OTHER_IBAN = "FR1420041010050500013M02606";

const random = (length) => "aB3dE6gH9jK2mN5pQ8sT1vW4yZ7".repeat(4).slice(0, length);

// Put together here, so that secret scanners do not take this file for a leak.
export const GITHUB_TOKEN = `ghp_${random(36)}`;
export const TOKENS = [
  ["Slack token", ["xoxb", "1234567890", "1234567890", random(24)].join("-")],
  ["Slack webhook", `https://hooks.slack.com/services/T0001/B0001/${random(24)}`],
  ["OpenAI key", `sk-proj-${random(60)}`],
  ["Anthropic key", `sk-ant-api03-${random(80)}`],
  ["GitHub token", GITHUB_TOKEN],
  ["GitLab token", `glpat-${random(20)}`],
  ["AWS key", `AKIA${random(16).toUpperCase()}`],
  ["Google key", `AIza${random(35)}`],
  ["Stripe key", `sk_live_${random(24)}`],
  ["npm token", `npm_${random(36)}`],
  ["JWT", `eyJ${random(17)}.eyJ${random(30)}.${random(43)}`],
  ["Holdpoint key", `hp_${random(43)}`],
];

/** The masker of a run that has met `value`. */
export function maskerAfter(value, fields = ["iban", "pin"]) {
  return createMasker({ fields, values: collectRedactedValues(value, fields) });
}

export const masked = (value, fields) => maskerAfter(value, fields).json(value);
