import { type BigIntStats, constants, type Dirent, lstatSync } from "node:fs";
import { access, lstat, readdir, readlink } from "node:fs/promises";
import { join, sep } from "node:path";
import { errorCode } from "../../../shared/base/errors.ts";
import type { Entry } from "./entry.ts";

type EntryKind = "isFile" | "isDirectory" | "isSymbolicLink";
type StatsField = "dev" | "ino" | "nlink" | "size" | "mode" | "uid" | "gid" | "mtimeMs" | "mtimeNs" | "ctimeNs";
export type Stats = Pick<BigIntStats, EntryKind | StatsField>;
export type FolderItem = Pick<Dirent, EntryKind | "name">;

interface Node {
  /** The real path at which it is stored, or the entry itself if it is only planned. Undefined if nothing is there. */
  source: string | Entry | undefined;
  /** Only those in which, or under which, something is planned. */
  children: Map<string, Node>;
}

/**
 * The file system as it will be once some planned changes are made, so that a change can be planned on top of others.
 * A new one shows it as it is. It never writes. Paths are absolute, and none of their folders is a link.
 */
export class Disk {
  #root: Node = { source: "", children: new Map() };

  copy(): Disk {
    const copyNode = ({ source, children }: Node): Node => ({
      source,
      children: new Map([...children].map(([name, child]) => [name, copyNode(child)])),
    });
    const disk = new Disk();
    disk.#root = copyNode(this.#root);
    return disk;
  }

  /** Replaces what is at the path, and all under it. */
  put(path: string, entry: Entry | undefined): void {
    Object.assign(this.#node(path, true), { source: entry, children: new Map() });
  }

  move(from: string, to: string): void {
    const moved = { ...this.#node(from, true) };
    this.put(from, undefined);
    Object.assign(this.#node(to, true), moved);
  }

  source(path: string): Node["source"] {
    return this.#root.children.size === 0 ? path : this.#node(path, false).source;
  }

  /** Of the entry itself, not of what it links to. Undefined if there is none. */
  async lstat(path: string): Promise<Stats | undefined> {
    const source = this.source(path);
    if (typeof source !== "string") return source && plannedStats(source);
    return lstat(source, { bigint: true }).catch(ignoreMissing);
  }

  /** As `lstat`, for the few entries along one path. Many of those are missing, which costs far less to learn this way. */
  lstatNow(path: string): Stats | undefined {
    const source = this.source(path);
    if (typeof source !== "string") return source && plannedStats(source);
    try {
      return lstatNow(source);
    } catch (error) {
      return ignoreMissing(error);
    }
  }

  /** In order of name. */
  async readdir(path: string): Promise<FolderItem[]> {
    const source = this.source(path);
    const { children } = this.#node(path, false);
    const stored = typeof source === "string" ? await readdir(source, { withFileTypes: true }) : [];
    const items: FolderItem[] = stored.filter(({ name }) => !children.has(name));
    for (const name of children.keys()) {
      const stats = await this.lstat(join(path, name));
      if (stats) items.push(Object.assign(stats, { name }));
    }
    return items.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async readlink(path: string): Promise<string> {
    const source = this.source(path) ?? path;
    if (typeof source === "string") return readlink(source);
    return source.type === "link" ? source.target : "";
  }

  /** Throws the system's error unless this process may write to it. */
  async requireWritable(path: string): Promise<void> {
    const source = this.source(path);
    if (typeof source === "string") await access(source, constants.W_OK);
  }

  #node(path: string, keep: boolean): Node {
    let node = this.#root;
    for (const name of path.split(sep)) {
      const { source, children } = node;
      const stored = typeof source === "string" ? (source ? join(source, name) : name + sep) : undefined;
      node = children.get(name) ?? { source: stored, children: new Map() };
      if (keep) children.set(name, node);
    }
    return node;
  }
}

/** The real entry, whatever is planned. Undefined if there is none. It throws if one of the path's folders is a file. */
export function lstatNow(absolute: string): Stats | undefined {
  return lstatSync(absolute, { bigint: true, throwIfNoEntry: false });
}

function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return undefined;
  throw error;
}

function plannedStats(entry: Entry): Stats {
  const [uid, gid] = entry.owner ?? [-1, -1];
  return {
    isFile: () => entry.type === "file",
    isDirectory: () => entry.type === "folder",
    isSymbolicLink: () => entry.type === "link",
    size: BigInt(entry.type === "file" ? entry.size : 0),
    mode: BigInt(entry.mode ?? 0o644),
    uid: BigInt(uid),
    gid: BigInt(gid),
    mtimeMs: BigInt(Date.now()),
    ...{ dev: 0n, ino: 0n, nlink: 1n, mtimeNs: 0n, ctimeNs: 0n },
  };
}

export function fileIdentity(stats: Stats): string {
  return `${stats.dev}:${stats.ino}`;
}

/** Differs once a file or link is replaced or written to. A folder keeps its version while what it holds changes. */
export function entryVersion(stats: Stats | undefined): string {
  if (!stats) return "absent";
  if (stats.isDirectory()) return fileIdentity(stats);
  return `${fileIdentity(stats)}:${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`;
}
