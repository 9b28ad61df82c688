import type { Readable } from "node:stream";

const NEWLINE = 0x0a;

interface LineHandlers {
  maxBytes: number;
  onLine(line: string): void;
  /** Called once for a longer line, all of which is dropped. */
  onOverflow(): void;
}

/** Splits a stream into lines in linear time and bounded memory, which neither `readline` nor the SDK's reader does. */
export function readLines(stream: Readable, { maxBytes, onLine, onOverflow }: LineHandlers): void {
  let parts: Buffer[] = [];
  let size = 0;

  function add(part: Buffer): void {
    if (size > maxBytes) return;
    size += part.length;
    parts.push(part);
    if (size <= maxBytes) return;
    parts = [];
    onOverflow();
  }

  function endLine(): void {
    const line = Buffer.concat(parts).toString().trimEnd();
    parts = [];
    size = 0;
    if (line) onLine(line);
  }

  stream.on("data", (chunk: Buffer) => {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      add(chunk.subarray(start, end));
      endLine();
      start = end + 1;
    }
    add(chunk.subarray(start));
  });
  stream.on("end", endLine);
}
