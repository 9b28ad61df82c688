import type { HiddenSpan } from "./marks.ts";

const HEADER = /-----BEGIN [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----/g;
const FOOTER = /END [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----/y;
/** What stands between a key's lines in a file, a diff, a quotation, JSON or source code. */
const GAP = /(?:\\{1,8}[rn]|[\s"',>#+-]){0,200}/y;
const ARMOR_FIELD = /(?:Proc-Type|DEK-Info|Version|Comment): [^\r\n\\"]{0,200}/y;
const BASE64 = /=?[A-Za-z0-9+/]+={0,2}/y;
const LINE_END = /\r?\n|\\{1,8}[rn]|["']| ?-----END|$/y;
const FULL_LINE = 40;
const MAX_ARMOR_FIELDS = 8;

/** Only a header and the base64 lines after it. Anything else between header and footer stays in sight. */
export function findPrivateKeySpans(text: string): HiddenSpan[] {
  const spans: HiddenSpan[] = [];
  if (!text.includes("-----BEGIN ")) return spans;
  const next = (pattern: RegExp, at: number): string | undefined => {
    pattern.lastIndex = at;
    return pattern.exec(text)?.[0];
  };
  for (const { 0: header, index } of text.matchAll(HEADER)) {
    let open: HiddenSpan | undefined = { start: index, end: index + header.length, cause: "private key" };
    let at = open.end;
    let hasBody = false;
    let fields = 0;
    for (;;) {
      const gap = next(GAP, at) ?? "";
      at += gap.length;
      const field = hasBody || fields++ >= MAX_ARMOR_FIELDS ? undefined : next(ARMOR_FIELD, at);
      if (field !== undefined || /["',>#]/.test(gap)) open = undefined;
      if (field !== undefined) {
        at += field.length;
        continue;
      }
      const footer = hasBody ? next(FOOTER, at) : undefined;
      if (footer && open) open.end = at + footer.length;
      const line = next(BASE64, at) ?? "";
      // A short line must look random and stand alone, or a command after the key would vanish with it.
      const isWhole = line.length >= FULL_LINE || (hasBody && next(LINE_END, at + line.length) !== undefined);
      if (footer || !isWhole || !/[A-Z=]/.test(line)) break;
      // The gap has taken any "+" that the line starts with.
      open ??= { start: at - (/\+*$/.exec(gap)?.[0].length ?? 0), end: at, cause: "private key" };
      if (spans.at(-1) !== open) spans.push(open);
      at += line.length;
      open.end = at;
      hasBody = true;
    }
  }
  return spans;
}
