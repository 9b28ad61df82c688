/** Stands for a value that the policy hides. Nobody can reveal it. */
export const REDACTED = "[redacted]";

const SECRET_KINDS = [
  "Slack token",
  "Slack webhook",
  "OpenAI key",
  "Anthropic key",
  "GitHub token",
  "GitLab token",
  "AWS key",
  "Google key",
  "Stripe key",
  "npm token",
  "JWT",
  "private key",
  "bearer token",
  "password",
  "Holdpoint key",
  // Known by its name, as in `DB_PASSWORD=…`.
  "secret",
  // What the policy redacts, in a place where an approver may need to read it.
  "redacted value",
] as const;

export type SecretKind = (typeof SECRET_KINDS)[number];

/** Only these exact texts are marks: `[masked: anything else]` must not shelter a secret from masking. */
export const MARK_PATTERN = new RegExp(String.raw`\[(?:redacted|masked: (?:${SECRET_KINDS.join("|")}))\]`, "g");

export interface TextRange {
  start: number;
  end: number;
}

/**
 * A range of text to hide: a redacted field's value, a hidden value that appears elsewhere, or a token of a known
 * format.
 */
export interface HiddenSpan extends TextRange {
  cause: "field" | "value" | SecretKind;
  /** It is JSON outside any string, so its mark needs quotes. */
  bare?: boolean;
}

export function formatMark({ cause }: Pick<HiddenSpan, "cause">): string {
  return cause === "field" || cause === "value" ? REDACTED : `[masked: ${cause}]`;
}

/** `spans` are in order and do not overlap. */
export function replaceSpans<T extends TextRange>(text: string, spans: T[], replacement: (span: T) => string): string {
  let result = "";
  let at = 0;
  for (const span of spans) {
    result += text.slice(at, span.start) + replacement(span);
    at = span.end;
  }
  return result + text.slice(at);
}

export function replaceWithMarks(text: string, spans: HiddenSpan[]): string {
  return replaceSpans(text, spans, (span) => (span.bare ? `"${formatMark(span)}"` : formatMark(span)));
}
