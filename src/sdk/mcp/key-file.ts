import { randomUUID } from "node:crypto";
import { accessSync, constants, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { sha256 } from "../../shared/base/wire/canonical.ts";
import { HoldpointError } from "../errors.ts";

export type KeyScope = "approvals" | "calls";

/** Where the key for one server and one scope is kept. Each address has its own file, so that no key goes to another server. */
export class KeyFile {
  readonly path: string;

  constructor(folder: string, url: string, scope: KeyScope) {
    const server = `${new URL(url).host.replace(/[^\w.-]+/g, "-")}-${sha256(url).slice(0, 12)}`;
    this.path = join(folder, scope === "approvals" ? `${server}.key` : `${server}-${scope}.key`);
  }

  read(): string | undefined {
    try {
      return readFileSync(this.path, "utf8").trim() || undefined;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
      throw this.#fault(error);
    }
  }

  /**
   * Makes sure that the file can be written. The server gives a key out only once, so this comes before the request.
   */
  prepare(): void {
    try {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      accessSync(dirname(this.path), constants.W_OK);
    } catch (error) {
      throw this.#fault(error);
    }
  }

  write(key: string): void {
    const draft = `${this.path}.${randomUUID()}`;
    try {
      writeFileSync(draft, `${key}\n`, { mode: 0o600, flag: "wx", flush: true });
      renameSync(draft, this.path);
    } catch (error) {
      rmSync(draft, { force: true });
      throw this.#fault(error);
    }
  }

  #fault(error: unknown): Error {
    const { code } = error as NodeJS.ErrnoException;
    return new HoldpointError(
      `The API key cannot be kept in ${this.path} (${code}). Fix that, or set HOLDPOINT_API_KEY.`,
    );
  }
}
