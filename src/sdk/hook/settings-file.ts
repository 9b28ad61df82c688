import { isUtf8 } from "node:buffer";
import * as fs from "node:fs";
import { dirname } from "node:path";

/** Each byte-order mark, with what follows it. */
const MARKS = [
  ["efbbbf", "utf8"],
  ["fffe", "utf16le"],
  ["feff", "utf16be"],
] as const;

/**
 * Changes a file's text, and keeps its encoding, its mode and any link to it. Undefined stands for no file, both ways.
 * Gives whether anything changed.
 */
export function editFile(path: string, edit: (text: string | undefined) => string | undefined): boolean {
  const { text, encode } = decode(fs.existsSync(path) ? fs.readFileSync(path) : undefined);
  const edited = edit(text);
  if (edited === text) return false;
  if (text === undefined) {
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, encode(edited ?? ""));
  } else if (edited === undefined && !fs.lstatSync(path).isSymbolicLink()) fs.rmSync(path);
  else replaceFile(fs.realpathSync(path), encode(edited ?? "{}\n"));
  return true;
}

function decode(bytes: Buffer | undefined): { text: string | undefined; encode(text: string): Buffer } {
  if (!bytes) return { text: undefined, encode: (text) => Buffer.from(text) };
  const [mark = "", marked = "utf8"] = MARKS.find(([hex]) => bytes.toString("hex", 0, 3).startsWith(hex)) ?? [];
  const rest = Buffer.from(bytes.subarray(mark.length / 2));
  // Latin-1 gives back any bytes as they were.
  const encoding = marked !== "utf8" ? "utf16le" : isUtf8(rest) ? "utf8" : "latin1";
  const ordered = (buffer: Buffer): Buffer => (marked === "utf16be" ? buffer.swap16() : buffer);
  return {
    text: ordered(rest).toString(encoding),
    encode: (text) => Buffer.concat([Buffer.from(mark, "hex"), ordered(Buffer.from(text, encoding))]),
  };
}

/** An agent that is running never reads half of it, and a full disk leaves it as it was. */
function replaceFile(path: string, bytes: Buffer): void {
  fs.accessSync(path, fs.constants.W_OK);
  const { mode, uid, gid } = fs.statSync(path);
  const draft = `${path}.${process.pid}.tmp`;
  try {
    fs.writeFileSync(draft, bytes, { mode: 0o600, flag: "wx" });
    if (process.getuid?.() === 0) fs.chownSync(draft, uid, gid);
    fs.chmodSync(draft, mode);
    fs.renameSync(draft, path);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}
