import { readFileSync, statSync } from "node:fs";
import { ConfigError, errorCode, errorMessage } from "../errors.ts";
import { decodeText } from "./decode.ts";

const MAX_BYTES = 1024 * 1024;

/** The text of a file that a person wrote, in any usual encoding, with `\n` line ends. */
export function readConfigFile(path: string): string {
  let bytes: Buffer | undefined;
  try {
    bytes = statSync(path).size > MAX_BYTES ? undefined : readFileSync(path);
  } catch (error) {
    throw new ConfigError([`${path}: ${whyUnreadable(error)}`]);
  }
  if (!bytes) throw new ConfigError([`${path}: this file may have at most 1 MB. Check the path, or shorten it.`]);
  const decoded = decodeText(bytes);
  if (!decoded) throw new ConfigError([`${path}: this is not a text file. Save it as UTF-8.`]);
  return decoded.text.replace(/\r\n?/g, "\n");
}

function whyUnreadable(error: unknown): string {
  switch (errorCode(error)) {
    case "ENOENT":
      return "there is no such file. Check the path.";
    case "EISDIR":
      return "this is a folder. Give the path of a file.";
    case "EACCES":
      return "permission denied. Let this user read the file.";
    default:
      return `cannot be read (${errorMessage(error)}).`;
  }
}
