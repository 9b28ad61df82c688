import { randomUUID } from "node:crypto";
import { accessSync, constants, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "zod";
import { errorCode, HoldpointError } from "../../shared/base/errors.ts";
import { parseJson } from "../../shared/base/json.ts";
import { readConfigFile } from "../../shared/base/text/config-file.ts";
import { getUserConfigFolder } from "../settings/config-folder.ts";
import type { Environment } from "../settings/env-file.ts";

const savedSessionSchema = z.object({ url: z.url(), token: z.string().regex(/^[\w-]+$/), name: z.string() });

/** The token is kept with its server's address, and goes to no other. */
export type SavedSession = z.infer<typeof savedSessionSchema>;

export class SessionFile {
  readonly path: string;

  constructor(env: Environment) {
    this.path = join(getUserConfigFolder(env), "session.json");
  }

  /** Returns undefined if the file is missing or damaged. Signing in again fixes both. */
  read(): SavedSession | undefined {
    return existsSync(this.path) ? savedSessionSchema.safeParse(parseJson(readConfigFile(this.path))).data : undefined;
  }

  /** Checks that the file can be written. Call it before using a sign-in link, which works only once. */
  prepare(): void {
    this.#attempt(() => {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      accessSync(dirname(this.path), constants.W_OK);
    });
  }

  write(session: SavedSession): void {
    const draft = `${this.path}.${randomUUID()}`;
    this.#attempt(() => {
      try {
        writeFileSync(draft, `${JSON.stringify(session, null, 2)}\n`, { mode: 0o600, flag: "wx", flush: true });
        renameSync(draft, this.path);
      } finally {
        rmSync(draft, { force: true });
      }
    });
  }

  remove(): void {
    this.#attempt(() => rmSync(this.path, { force: true }));
  }

  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw new HoldpointError(
        `Cannot write ${this.path} (${errorCode(error)}). Put that right, or set XDG_CONFIG_HOME to a folder that you can write.`,
      );
    }
  }
}
