import { createHash } from "node:crypto";
import { formatBytes, formatCount, formatList } from "../../../shared/base/text/wording.ts";
import { digestState } from "../../common/drift.ts";

interface EntryBase {
  /** Added to the path of its tree, this gives its own: "" for the top, and "/a/b.txt" for a file under that. */
  name: string;
  /** Undefined leaves it to the system, as for any new file. */
  mode?: number;
  owner?: [uid: number, gid: number];
  /** Its `entryVersion`, if it was read from the disk. */
  version?: string;
}

export interface FileEntry extends EntryBase {
  type: "file";
  size: number;
  hash: string;
  /** Fewer than `size` if the file was too large to keep. */
  bytes: Buffer;
}

export type Entry = FileEntry | (EntryBase & ({ type: "link"; target: string } | { type: "folder" }));

/** What is at a path: nothing, a file, a link, or a folder with all that it holds. A folder precedes what it holds. */
export type Tree = Entry[];

export function newFile(bytes: Buffer): FileEntry {
  return { name: "", type: "file", size: bytes.length, hash: createHash("sha256").update(bytes).digest("hex"), bytes };
}

/** Covers names and content, and not modes or times. */
export function digestTree(tree: Tree): string {
  const content = (entry: Entry): string =>
    entry.type === "file" ? entry.hash : entry.type === "link" ? entry.target : "";
  return digestState(tree.map((entry) => JSON.stringify([entry.name, entry.type, content(entry)])).sort());
}

/** "a.txt (12 bytes)", or "the folder old with 2 files and 1 folder (3 KiB)". */
export function describeTree(path: string, tree: Tree): string {
  const [top, ...held] = tree;
  const size = formatBytes(tree.reduce((sum, entry) => sum + (entry.type === "file" ? entry.size : 0), 0));
  if (top?.type !== "folder") return top?.type === "link" ? `the link ${path}` : `${path} (${size})`;
  if (held.length === 0) return `the empty folder ${path}`;
  const counts = ["file", "link", "folder"].flatMap((noun) => {
    const count = held.filter(({ type }) => type === noun).length;
    return count > 0 ? formatCount(count, noun) : [];
  });
  return `the folder ${path} with ${formatList(counts)} (${size})`;
}

/** The name of the folder that holds it. */
export function parentName(name: string): string {
  return name.slice(0, name.lastIndexOf("/"));
}
