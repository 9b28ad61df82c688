import { readFile, stat } from "node:fs/promises";
import { HoldpointError } from "../../../../shared/base/errors.ts";
import { decodeText } from "../../../../shared/base/text/decode.ts";
import { type Host, isSocket, type Target } from "./target.ts";

const FIELD = String.raw`((?:\\.|[^:\\])*)`;
const LINE = new RegExp(`^${Array(5).fill(FIELD).join(":")}`);

/** The password on the first line of libpq's password file that matches. */
export async function readPassword({ passfile, dbname, user }: Target, host: Host): Promise<string | undefined> {
  const file = await stat(passfile).catch(() => undefined);
  if (!file?.isFile()) return undefined;
  if (process.platform !== "win32" && file.mode & 0o077) {
    throw new HoldpointError("others can read the password file, so it is not used until it has the mode 0600");
  }
  const wanted = [[host.name, ...(isSocket(host) ? ["localhost"] : [])], [String(host.port)], [dbname], [user]];
  const plain = (field = ""): string => field.replace(/\\(.)/g, "$1");
  for (const line of (decodeText(await readFile(passfile))?.text ?? "").split(/\r?\n/)) {
    const fields = LINE.exec(line)?.slice(1);
    const matches = wanted.every((names, at) => fields?.[at] === "*" || names.includes(plain(fields?.[at])));
    if (fields && matches) return plain(fields[4]);
  }
  return undefined;
}
