import { randomBytes } from "node:crypto";
import type { FileHandle } from "node:fs/promises";
import { HoldpointError } from "../../base/errors.ts";
import type { RedisWrite } from "../redis/commit.ts";
import { NewerFormat, SealError, type Sealer } from "../redis/sealer.ts";

/*
 * A backup is the Redis commands that build the store again, so that any version of Redis or Valkey can take it.
 *
 *   file    = MAGIC, id (16 bytes), frame…
 *   frame   = length (4), sealed(kind (1), content)     sealed to the file's id and the frame's number
 *   content = command… | the summary as JSON            the summary is the last frame
 *   command = count (4), and that many of: length (4), bytes
 */
const MAGIC = Buffer.from("Holdpoint backup\n");
const HEAD_BYTES = MAGIC.length + 16;
const [COMMANDS, SUMMARY] = [0, 1];
const FRAME_BYTES = 256 * 1024;

export interface BackupSummary {
  /** The moment whose state the file holds. */
  takenAt: number;
  /** The format markers, in base 64. Whoever can open them all has every secret that the content needs. */
  markers: string[];
}

/** The file's bytes, a frame at a time. */
export async function* encodeBackup(
  sealer: Sealer,
  snapshot: AsyncIterator<RedisWrite[], BackupSummary>,
): AsyncGenerator<Buffer> {
  const head = Buffer.concat([MAGIC, randomBytes(HEAD_BYTES - MAGIC.length)]);
  let number = 0;
  const frame = (kind: number, content: Buffer[]): Buffer => {
    const sealed = sealer.sealBytes(placeOf(head, number++), Buffer.concat([Buffer.of(kind), ...content]));
    return Buffer.concat([encodeLength(sealed.length), sealed]);
  };
  try {
    yield head;
    let [waiting, bytes]: [Buffer[], number] = [[], 0];
    let page = await snapshot.next();
    for (; !page.done; page = await snapshot.next()) {
      for (const command of page.value.map(encodeCommand)) {
        waiting.push(command);
        bytes += command.length;
        if (bytes < FRAME_BYTES) continue;
        yield frame(COMMANDS, waiting);
        [waiting, bytes] = [[], 0];
      }
    }
    yield frame(COMMANDS, waiting);
    yield frame(SUMMARY, [Buffer.from(JSON.stringify(page.value))]);
  } finally {
    await snapshot.return?.();
  }
}

export interface BackupFrame {
  /** How much of the file has been read, from 0 to 1. */
  share: number;
  readCommands(): RedisWrite[];
}

/** Hands over each frame once it has proved genuine. Only its return shows that the file is whole. */
export async function decodeBackup(
  sealer: Sealer,
  file: FileHandle,
  onFrame: (frame: BackupFrame) => void | Promise<void>,
): Promise<BackupSummary> {
  const { size } = await file.stat();
  let position = 0;
  const take = async (length: number): Promise<Buffer> => {
    if (position + length > size) throw damagedFileError("ends too early, so it was cut off or altered");
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
    position += length;
    return buffer.subarray(0, bytesRead);
  };
  const start = await take(Math.min(size, MAGIC.length));
  if (!MAGIC.subarray(0, start.length).equals(start))
    throw new HoldpointError(
      'The file is no Holdpoint backup, or was altered. Give one that "holdpoint backup" wrote.',
    );
  const head = Buffer.concat([start, await take(HEAD_BYTES - start.length)]);
  for (let number = 0; ; number++) {
    const content = openFrame(sealer, head, number, await take((await take(4)).readUInt32BE()));
    if (content[0] === SUMMARY) {
      if (position < size) throw damagedFileError("goes on after its end, so it was altered");
      return JSON.parse(content.subarray(1).toString()) as BackupSummary;
    }
    await onFrame({ share: position / size, readCommands: () => decodeCommands(content.subarray(1)) });
  }
}

function openFrame(sealer: Sealer, head: Buffer, number: number, sealed: Buffer): Buffer {
  try {
    return sealer.openBytes(placeOf(head, number), sealed);
  } catch (error) {
    if (!(error instanceof SealError)) throw error;
    if (number === 0 && error instanceof NewerFormat)
      throw new HoldpointError("The backup is from a newer version, or was altered. Upgrade Holdpoint to restore it.");
    if (number === 0 && !sealer.knowsSecretOf(sealed)) {
      throw new HoldpointError(
        "The backup was sealed with another secret. Set HOLDPOINT_SECRET to the one that the installation had then, or list that one in HOLDPOINT_PREVIOUS_SECRETS.",
      );
    }
    throw damagedFileError("was altered after it was written");
  }
}

function damagedFileError(fault: string): HoldpointError {
  return new HoldpointError(`The backup ${fault}. Copy it again, or use another one.`);
}

function placeOf(head: Buffer, number: number): string {
  return `backup ${head.toString("hex")}#${number}`;
}

function encodeLength(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(length);
  return bytes;
}

function encodeCommand(command: RedisWrite): Buffer {
  const parts = command.map((part) => (Buffer.isBuffer(part) ? part : Buffer.from(String(part))));
  return Buffer.concat([encodeLength(parts.length), ...parts.flatMap((part) => [encodeLength(part.length), part])]);
}

function decodeCommands(content: Buffer): RedisWrite[] {
  let at = 0;
  const take = (length: number): Buffer => {
    at += length;
    return content.subarray(at - length, at);
  };
  const commands: RedisWrite[] = [];
  while (at < content.length) {
    const [name, key, ...args] = Array.from({ length: take(4).readUInt32BE() }, () => take(take(4).readUInt32BE()));
    commands.push([String(name), String(key), ...args]);
  }
  return commands;
}
