import { type HiddenSpan, replaceWithMarks, type SecretKind } from "./marks.ts";
import { findPrivateKeySpans } from "./private-keys.ts";
import { collectSpans } from "./spans.ts";

// No pattern matches white space, quotes, backslashes or a shell's operators. So none can swallow the text around it,
// and JSON stays JSON. Every repetition that can fail has a bound, which keeps the search linear.

/** The start of a word, also after an escape: `\nxoxb-…` in JSON, `%20xoxb-…` in a URL, or a terminal's colour. */
const START = String.raw`(?<=^|[^A-Za-z0-9]|\\[bfnrt]|\\u[0-9a-fA-F]{4}|%[0-9A-Fa-f]{2}|\[[0-9;]{1,12}m)`;

const TOKENS: [SecretKind, RegExp][] = [
  [
    "Slack token",
    /(?:xoxe\.)?(?:xox[abcdeoprs]|xapp|xwfp)-(?=[A-Za-z-]{0,40}\d)[A-Za-z0-9][A-Za-z0-9-]{6,400}[A-Za-z0-9]/,
  ],
  [
    "Slack webhook",
    /(?:https:\/\/)?hooks\.slack(?:-gov)?\.com\/(?:services|workflows|triggers|commands|actions|app)(?:\/[A-Za-z0-9]{1,100}){2,4}/,
  ],
  ["Anthropic key", /sk-ant-[\w-]{20,300}/],
  ["OpenAI key", /sk-(?:(?:proj|svcacct|admin|or-v1)-[\w-]{20,300}|[A-Za-z0-9]{20,300})/],
  ["GitHub token", /gh[oprsu]_[A-Za-z0-9]{30,255}|github_pat_\w{22,255}/],
  ["GitLab token", /gl(?:pat|dt|rt|ptt|cbt|oas|soat|agent)-[\w-]{20,300}(?:\.[0-9a-z]{2}\.[0-9a-z]{9})?/],
  ["AWS key", /(?:AKIA|ASIA|ABIA|ACCA)[A-Z0-9]{16}(?![A-Za-z0-9])/],
  ["Google key", /AIza[\w-]{35}|GOCSPX-[\w-]{28}|ya29\.(?:c\.)?[\w-]{20,2048}/],
  ["Stripe key", /[rs]k_(?:live|test)_[A-Za-z0-9]{16,255}|whsec_[A-Za-z0-9]{24,255}/],
  ["npm token", /npm_[A-Za-z0-9]{36,255}/],
  ["JWT", /eyJ[A-Za-z0-9]{8,4096}\.eyJ[\w-]{2,16384}\.[\w-]{0,2048}/],
  ["Holdpoint key", /hp_[A-Za-z0-9]{40,}/],
];
/** How each of them begins. Most places fail this test, which is far cheaper than `START`. */
const STEM = /(?=x[oaw]|h[top]|sk|rk|g[hil]|A[KSBCI]|GO|ya|wh|np|ey)/.source;
const ANY_TOKEN = new RegExp(`${STEM}${START}(?:${TOKENS.map(([, { source }]) => `(${source})`).join("|")})`, "g");

const ASSIGNED = String.raw`[\\"']{0,4} ?[:=] ?[\\"']{0,4}`;
const AWS_SECRET = "[A-Za-z0-9+/]{40}(?![A-Za-z0-9+/])";
const CREDENTIAL = String.raw`[A-Za-z0-9][\w.~+/-]{7,4096}={0,2}`;

/** Secrets that have no fixed format, and are recognised by the text before them. The last group is the secret. */
const INTRODUCED: [SecretKind, RegExp][] = [
  ["AWS key", new RegExp(`secret_?access_?key${ASSIGNED}(${AWS_SECRET})`, "gi")],
  ["bearer token", new RegExp(`authorization${ASSIGNED}(?:bearer|token) (${CREDENTIAL})`, "gi")],
  ["password", new RegExp(`authorization${ASSIGNED}basic (${CREDENTIAL})`, "gi")],
  // Without an Authorization header before it, it counts only if it cannot be a word or a file's path.
  [
    "bearer token",
    /bearer (?=[a-z_.~+/-]{0,64}\d)([a-z0-9][a-z0-9+/]{39,4096}={0,2}|[a-z0-9][\w.~+-]{15,4096}={0,2})/gi,
  ],
];

/** `https://host:80#@other` has a port, and `${NAME}` is a placeholder. */
const URL_PASSWORD =
  /:\/\/(?<=\w:\/\/)[^\s:/?#"\\]{0,256}:(?!\d{0,5}[#?]|\$\{\w{1,64}\}@)([^\s/"\\\ufdd0]{1,256})(?=@[\w[\ufdd0])/g;

/** The shortest text that any pattern can match is a password in a URL: `a://:b@c`. */
const SHORTEST = 8;

/** `key` is the key that `text` is the value of, if it is one. */
export function findTokenSpans(text: string, key?: string, onMatch?: () => void): HiddenSpan[] {
  if (key === undefined || !/(authorization|secret_?access_?key)$/i.test(key)) return findTokensInText(text, onMatch);
  const lead = `${key}: `;
  return findTokensInText(lead + text, onMatch)
    .filter(({ start }) => start >= lead.length)
    .map(({ start, end, cause }) => ({ start: start - lead.length, end: end - lead.length, cause }));
}

function findTokensInText(text: string, onMatch?: () => void): HiddenSpan[] {
  if (text.length < SHORTEST) return [];
  const spans = findPrivateKeySpans(text);
  for (const match of matches(text, ANY_TOKEN)) {
    onMatch?.();
    const [cause] = TOKENS.find((_, at) => match[at + 1] !== undefined) ?? [];
    // In `\npm_…` the n may belong to an escape, which has to stay whole.
    const start = match.index + (text[match.index - 1] === "\\" && /^[bfnrt]/.test(match[0]) ? 1 : 0);
    if (cause) spans.push({ start, end: match.index + match[0].length, cause });
  }
  for (const [cause, pattern] of INTRODUCED) {
    for (const { 0: whole, 1: secret = "", index } of matches(text, pattern)) {
      onMatch?.();
      spans.push({ start: index + whole.length - secret.length, end: index + whole.length, cause });
    }
  }
  for (const { 0: whole, 1: password = "", index } of matches(text, URL_PASSWORD)) {
    const from = index + whole.length - password.length;
    for (const { 0: part, index: at } of password.matchAll(/[^;&|()<>{}`']+/g)) {
      onMatch?.();
      spans.push({ start: from + at, end: from + at + part.length, cause: "password" });
    }
  }
  return spans;
}

/** `matchAll` copies its pattern, which costs more than searching a short text that holds nothing. */
function matches(text: string, pattern: RegExp): Iterable<RegExpExecArray> {
  return text.search(pattern) < 0 ? [] : text.matchAll(pattern);
}

/** Masks well-known kinds of token. Valid JSON stays valid. */
export function maskTokens(text: string): string {
  return replaceWithMarks(text, collectSpans(text, findTokensInText));
}
