import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { deriveKey } from "../../base/derive-key.ts";
import { HoldpointError } from "../../base/errors.ts";
import { parseJsonOrThrow, writeJson } from "../../base/json.ts";

/**
 * The first byte of everything sealed. An optional field that older versions can safely ignore needs no new number. Any
 * other change to a stored shape needs one, and a migration.
 */
export const FORMAT = 1;

const KEY_ID_END = 5;
const NONCE_BYTES = 12;
const HEADER_END = KEY_ID_END + NONCE_BYTES;
const TAG_BYTES = 16;
const FIRST_PRINTABLE = 0x20;

export class SealError extends HoldpointError {
  override readonly name: string = "SealError";
}

/** Nothing is wrong with the record: a newer version wrote it, and the work on it is for that version to do. */
export class NewerFormat extends SealError {
  override readonly name = "NewerFormat";
}

/** For a `catch`, where one record that does not open must not hide the others. */
export function ignoreSealError(error: unknown): undefined {
  if (!(error instanceof SealError)) throw error;
  return undefined;
}

/** For a `catch`, where work goes on without a record that no version could open. */
export function ignoreDamagedRecord(error: unknown): undefined {
  if (error instanceof NewerFormat) throw error;
  return ignoreSealError(error);
}

/**
 * AES-256-GCM: format (1 byte), key id (4), nonce (12), ciphertext, tag (16). `place` names where the value is kept and
 * is authenticated with it, so one record's bytes copied over another's do not open.
 */
export class Sealer {
  readonly #current: { id: Buffer; key: Buffer };
  readonly #keys: { id: Buffer; key: Buffer }[];
  #random = Buffer.of();

  constructor(secret: string, previousSecrets: readonly string[] = []) {
    const keyOf = (root: string) => ({ id: deriveKey(root, "seal key id", 4), key: deriveKey(root, "seal") });
    this.#current = keyOf(secret);
    this.#keys = [this.#current, ...previousSecrets.map(keyOf)];
  }

  /** Names the data format and the current secret, and gives nothing of the secret away. */
  get id(): string {
    return `${FORMAT}/${this.#current.id.toString("hex")}`;
  }

  seal(place: string, value: unknown): Buffer {
    return this.sealBytes(place, Buffer.from(writeJson(value)));
  }

  /** Only a holder of the secret can have written what opens, so its shape is trusted and not parsed again. */
  open<T>(place: string, sealed: Buffer): T {
    return parseJsonOrThrow(this.openBytes(place, sealed).toString()) as T;
  }

  isUnderPreviousSecret(sealed: Buffer): boolean {
    return this.knowsSecretOf(sealed) && !this.#current.id.equals(sealed.subarray(1, KEY_ID_END));
  }

  /** By its header alone, so it may be given any bytes. */
  knowsSecretOf(sealed: Buffer): boolean {
    return this.#keys.some(({ id }) => id.equals(sealed.subarray(1, KEY_ID_END)));
  }

  /** The same content, under the current secret. */
  reseal(place: string, sealed: Buffer): Buffer {
    return this.sealBytes(place, this.openBytes(place, sealed));
  }

  sealBytes(place: string, plain: Buffer): Buffer {
    const header = Buffer.concat([Buffer.of(FORMAT), this.#current.id, this.#nonce()]);
    const cipher = createCipheriv("aes-256-gcm", this.#current.key, header.subarray(KEY_ID_END));
    cipher.setAAD(Buffer.concat([header, Buffer.from(place)]));
    return Buffer.concat([header, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  openBytes(place: string, sealed: Buffer): Buffer {
    const format = sealed[0] ?? 0;
    const header = sealed.subarray(0, HEADER_END);
    const key = this.#keys.find(({ id }) => id.equals(header.subarray(1, KEY_ID_END)))?.key;
    // Text that was put in a record's place is damage, though it too begins with a high byte.
    if (format > FORMAT && (key || format < FIRST_PRINTABLE)) {
      throw new NewerFormat(
        `${place} has data format ${format}, and this version reads up to ${FORMAT}. Upgrade Holdpoint, unless something else wrote it.`,
      );
    }
    if (!key) {
      throw new SealError(
        `${place} was sealed with another secret. Set HOLDPOINT_SECRET to the one that the other processes use, or list the old one in HOLDPOINT_PREVIOUS_SECRETS.`,
      );
    }
    try {
      const decipher = createDecipheriv("aes-256-gcm", key, header.subarray(KEY_ID_END), { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.concat([header, Buffer.from(place)]));
      decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(sealed.subarray(HEADER_END, -TAG_BYTES)), decipher.final()]);
    } catch {
      throw new SealError(`${place} was changed outside Holdpoint, and is not used. Find out who can write to Redis.`);
    }
  }

  /** Random bytes cost much the same by the thousand as by the dozen. */
  #nonce(): Buffer {
    if (this.#random.length === 0) this.#random = randomBytes(NONCE_BYTES * 256);
    const nonce = this.#random.subarray(0, NONCE_BYTES);
    this.#random = this.#random.subarray(NONCE_BYTES);
    return nonce;
  }
}
