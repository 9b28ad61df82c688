import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { constants } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { type Decoded, decodeText } from "../../../shared/base/text/decode.ts";
import { BadTargetError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { fileIdentity } from "./disk.ts";
import type { FileEntry } from "./entry.ts";
import { requireFile, type WorkspacePath } from "./workspace.ts";

const CHUNK_BYTES = 1024 * 1024;

export interface FileContent {
  size: number;
  /** False if the file goes on past what was read. */
  whole: boolean;
  /** Undefined for a binary file. */
  decoded: Decoded | undefined;
}

/** The file's text, as far as the limit for text files. */
export function readContent(location: WorkspacePath): Promise<FileContent> {
  return withFile(location, async (file) => {
    const bytes = await buffer(file.createReadStream({ end: LIMITS.textFileBytes, autoClose: false }));
    return decodeContent({ bytes, size: Math.max(bytes.length, Number(location.stats?.size)) });
  });
}

/** Hashes all of the file and keeps its start. One pass gives both, so what is shown or saved is what was hashed. */
export function hashContent(
  location: WorkspacePath,
  keptBytes: number,
  signal: AbortSignal,
): Promise<Pick<FileEntry, "size" | "hash" | "bytes">> {
  signal.throwIfAborted();
  return withFile(location, async (file) => {
    const hash = createHash("sha256");
    const bytes = Buffer.alloc(keptBytes);
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, Number(location.stats?.size) + 1));
    for (let size = 0; ; ) {
      signal.throwIfAborted();
      const { bytesRead } = await file.read(chunk, 0, chunk.length);
      if (bytesRead === 0) return { size, hash: hash.digest("hex"), bytes: bytes.subarray(0, size) };
      hash.update(chunk.subarray(0, bytesRead));
      if (size < keptBytes) chunk.copy(bytes, size, 0, bytesRead);
      size += bytesRead;
    }
  });
}

export function decodeContent({ bytes, size }: Pick<FileEntry, "bytes" | "size">): FileContent {
  if (size <= LIMITS.textFileBytes) return { size, whole: true, decoded: decodeText(bytes) };
  // A cut through a character would make UTF-8 look like a code page.
  const cuts = [0, 1, 2, 3].map((less) => bytes.subarray(0, LIMITS.textFileBytes - less));
  const head = (bytes.includes(0) ? undefined : cuts.find(isUtf8)) ?? bytes.subarray(0, LIMITS.textFileBytes);
  return { size, whole: false, decoded: decodeText(head) };
}

/** Opens the very file that was located: not a link or a pipe that has taken its place since. */
async function withFile<T>(location: WorkspacePath, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const located = requireFile(location);
  const file = await open(location.absolute, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const opened = await file.stat({ bigint: true });
    if (!opened.isFile() || fileIdentity(opened) !== fileIdentity(located)) {
      throw new BadTargetError(`${location.path} was replaced while it was being read. Try again.`);
    }
    return await use(file);
  } finally {
    await file.close();
  }
}
