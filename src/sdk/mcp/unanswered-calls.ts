import { randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const KEEP_MS = 7 * 24 * 60 * 60_000;

/**
 * The idempotency keys of the calls whose outcome the client has not been given. The same call takes its key again, and so
 * does not run twice. Each is kept in a file that is named by a hash, so that it outlives this process.
 */
export class UnansweredCalls {
  readonly #folder: string;
  readonly #say: (line: string) => void;
  readonly #keys = new Map<string, string>();
  #warned = false;

  constructor(folder: string, say: (line: string) => void) {
    this.#folder = folder;
    this.#say = say;
    this.#onDisk(() => {
      for (const call of readdirSync(folder)) if (this.#isOld(call)) rmSync(join(folder, call), { force: true });
    });
  }

  /** The key of the same call if that is unanswered, and otherwise a new one, which is saved before it is used. */
  begin(call: string): { key: string; isRepeat: boolean } {
    const earlier = this.#keys.get(call) ?? this.#read(call);
    const key = earlier ?? randomUUID();
    if (earlier) this.#keys.set(call, key);
    else this.keep(call, key);
    return { key, isRepeat: earlier !== undefined };
  }

  /** Does nothing if the same call has been made anew meanwhile. */
  keep(call: string, key: string): void {
    if (this.#keys.has(call)) return;
    this.#keys.set(call, key);
    this.#onDisk(() => {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      writeFileSync(join(this.#folder, call), key, { mode: 0o600, flush: true });
    });
  }

  /** From now on the same call is a new one. */
  forget(call: string, key: string): void {
    if (this.#keys.get(call) === key) this.#keys.delete(call);
    if (this.#read(call) === key) this.#onDisk(() => rmSync(join(this.#folder, call)));
  }

  #read(call: string): string | undefined {
    const key = this.#onDisk(() => readFileSync(join(this.#folder, call), "utf8"));
    return key && /^[\w-]+$/.test(key) ? key : undefined;
  }

  #isOld(call: string): boolean {
    return statSync(join(this.#folder, call)).mtimeMs < Date.now() - KEEP_MS;
  }

  #onDisk<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "ENOENT" || this.#warned) return undefined;
      this.#warned = true;
      this.#say(
        `Calls that wait cannot be kept in ${this.#folder} (${code}), so after a restart the same call would be a new one. Fix that, or set XDG_CONFIG_HOME.`,
      );
      return undefined;
    }
  }
}
