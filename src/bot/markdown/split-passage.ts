import { countJsonBytes, joinSpanText, MAX_PASSAGE, type Passage, type TextSpan } from "./passage.ts";
import { mergeSpans } from "./spans.ts";

/** A passage in parts that each fit a message. Parts with nothing to read are left out. */
export function splitPassage(passage: Passage): Passage[] {
  if (passage.kind === "rule" || passage.kind === "table") return [passage];
  const parts = splitSpans(mergeSpans(passage.spans)).filter((spans) => joinSpanText(spans).trim());
  if (passage.kind !== "item") return parts.map((spans) => ({ ...passage, spans }));

  // An empty item keeps its place, or what is nested in it would seem to belong to the one before.
  const [first = [{ type: "text", text: " " }], ...rest] = parts;
  return [
    { ...passage, spans: first },
    ...rest.map((spans): Passage => ({ kind: "paragraph", quoted: passage.quoted, spans })),
  ];
}

function splitSpans(spans: TextSpan[]): TextSpan[][] {
  const parts: TextSpan[][] = [];
  let part: TextSpan[] = [];
  let room = MAX_PASSAGE;
  const add = (span: TextSpan): void => {
    part.push(span);
    room -= countJsonBytes(span) + 1;
  };
  const close = (): void => {
    parts.push(part);
    part = [];
    room = MAX_PASSAGE;
  };

  for (const span of spans) {
    if (span.type === "link") {
      if (countJsonBytes(span) > room) close();
      add(span);
      continue;
    }
    const overhead = countJsonBytes({ ...span, text: "" });
    for (let rest = span.text; rest; ) {
      const fitting = fittingLength(rest, room - overhead);
      if (fitting === rest.length) {
        add({ ...span, text: rest });
        break;
      }
      const end =
        findTextBoundary(rest.slice(0, fitting)) || (part.length > 0 ? 0 : findCharacterBoundary(rest, fitting));
      // The gap between two messages stands for the line break.
      const text = rest.slice(0, end).replace(/\n$/, "");
      if (text) add({ ...span, text });
      rest = rest.slice(end);
      close();
    }
  }
  return [...parts, part];
}

/** How much of the text fits in `room` bytes once it is escaped as JSON. */
function fittingLength(text: string, room: number): number {
  let length = Math.min(text.length, room);
  while (length > 0) {
    const size = countJsonBytes(text.slice(0, length)) - '""'.length;
    if (size <= room) return length;
    length = Math.floor((length * room) / size);
  }
  return 0;
}

/** Just after the last paragraph, line or sentence in the text's second half; failing that, its last word. */
function findTextBoundary(text: string): number {
  for (const mark of ["\n\n", "\n", ". ", "。"]) {
    const at = text.lastIndexOf(mark);
    if (at >= text.length / 2) return at + mark.length;
  }
  return Math.max(...["\n", "\t", " "].map((space) => text.lastIndexOf(space))) + 1;
}

/** At or before `index`, between two characters as a reader sees them, or at least between two code points. */
function findCharacterBoundary(text: string, index: number): number {
  const start = new Intl.Segmenter().segment(text.slice(0, index + 2)).containing(index)?.index ?? 0;
  if (start > index / 2) return start;
  return /[\udc00-\udfff]/.test(text.charAt(index)) ? index - 1 : index;
}
