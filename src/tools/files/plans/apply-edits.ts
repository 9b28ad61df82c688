import { formatCount } from "../../../shared/base/text/wording.ts";
import { BadTargetError } from "../../common/errors.ts";
import { type EditableText, maySplitCharacter } from "./editable-text.ts";

export interface Edit {
  old: string;
  new: string;
}

/** One edit among the text around it. */
export interface Excerpt {
  line: number;
  before: string;
  after: string;
}

/** The characters from `start` to `end` make way for `added`. */
interface Splice {
  start: number;
  end: number;
  added: string;
}

const EXCERPT_MARGIN = 100;
const NON_ASCII = /\P{ASCII}/u;

/** Makes the edits in order, each in the text that the one before has left. No error quotes the file. */
export function applyEdits(
  path: string,
  file: EditableText,
  edits: Edit[],
): { text: string; bytes: Buffer; excerpts: Excerpt[] } {
  let { text, stored } = file;
  const excerpts: Excerpt[] = [];
  for (const [at, edit] of edits.entries()) {
    const refuse = (fault: string): BadTargetError =>
      new BadTargetError(`${edits.length > 1 ? `Edit ${at + 1}` : "The edit"} does not fit ${path}: ${fault}`);
    const splice = findSplice(text, edit, file.unknownCodePage);
    if (typeof splice === "string") throw refuse(splice);
    const { start, end, added } = splice;
    if (file.unknownCodePage && NON_ASCII.test(text.slice(start, end) + added)) {
      throw refuse(
        "the file is not in Unicode and does not name its code page, so only ASCII characters can be changed or " +
          "added. Keep to those, or ask someone to save the file as UTF-8.",
      );
    }
    if (file.unknownCodePage && maySplitCharacter(stored, start)) {
      throw refuse(
        "the file does not name its code page, and in one such as Shift-JIS this place is inside a character. " +
          "Change another place, or ask someone to save the file as UTF-8.",
      );
    }
    excerpts.push(takeExcerpt(text, splice));
    text = text.slice(0, start) + added + text.slice(end);
    stored = stored.slice(0, start) + added + stored.slice(end);
  }
  if (text === file.text) {
    throw new BadTargetError(`The edits change nothing in ${path}. To change only its line ends, use write_file.`);
  }
  const bytes = file.encode(stored);
  if (bytes) return { text, bytes, excerpts };
  throw new BadTargetError(
    `${path} has no byte-order mark, and its encoding could not be recognised with this text in it. ` +
      "Use write_file, which saves it as UTF-8.",
  );
}

/** Any line end in the edit matches any in the file. If the edit has no single place, this says why. */
function findSplice(text: string, edit: Edit, unknownCodePage: boolean): Splice | string {
  // Beside other line ends, a carriage return on its own is data.
  const lineEnd = text.includes("\n") || !text.includes("\r") ? /\r?\n/g : /\r\n?|\n/g;
  const plain = (part: string): string => part.replace(lineEnd, "\n");
  const [haystack, old, fresh] = [plain(text), plain(edit.old), plain(edit.new)];
  const found = haystack.indexOf(old);
  if (found < 0) {
    const hint = unknownCodePage && NON_ASCII.test(old) ? " The file's code page is unknown, so keep to ASCII." : "";
    return `its "old" text is not in the file. Read the file again, and copy the text with its spaces.${hint}`;
  }
  const count = countOccurrences(haystack, old);
  if (count > 1) return `its "old" text occurs ${formatCount(count, "time")}. Add more of the text around it.`;

  // What the two texts share at either end is only there to find the place, and is left alone.
  const shorter = Math.min(old.length, fresh.length);
  let [head, tail] = [0, 0];
  while (head < shorter && old[head] === fresh[head]) head++;
  while (head + tail < shorter && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++;
  const start = findPosition(text, found + head);
  const end = findPosition(text, found + old.length - tail);
  const added = fresh.slice(head, fresh.length - tail);
  const replacedEnds = text.slice(start, end).match(lineEnd) ?? [];
  const usualEnd =
    replacedEnds.at(-1) ??
    text.slice(end).match(lineEnd.source)?.[0] ??
    text.match(lineEnd)?.at(-1) ??
    edit.new.match(lineEnd)?.[0] ??
    "\n";
  return { start, end, added: added.replace(/\n/g, () => replacedEnds.shift() ?? usualEnd) };
}

function countOccurrences(text: string, part: string): number {
  let count = 0;
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + (count > 1 ? part.length : 1))) count++;
  return count;
}

/** Where a position in the text with plain line ends lies in the text itself. */
function findPosition(text: string, plainPosition: number): number {
  let position = plainPosition;
  for (let at = text.indexOf("\r\n"); at >= 0 && at < position; at = text.indexOf("\r\n", at + 2)) position++;
  return position;
}

function takeExcerpt(text: string, { start, end, added }: Splice): Excerpt {
  const from = Math.max(0, start - EXCERPT_MARGIN);
  const lead = (from > 0 ? "…" : "") + text.slice(from, start);
  const trail = text.slice(end, end + EXCERPT_MARGIN) + (end + EXCERPT_MARGIN < text.length ? "…" : "");
  const around = (middle: string): string => `${lead}${middle}${trail}`.replace(/\p{Surrogate}/gu, "");
  const line = text.slice(0, from).split("\n").length;
  return { line, before: around(text.slice(start, end)), after: around(added) };
}
