import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { createInterface } from "node:readline";
import iconv from "iconv-lite";
import { HoldpointError } from "../../shared/base/errors.ts";
import { isJsonObject, type Json, parseJson } from "../../shared/base/json.ts";
import { readConfigFile } from "../../shared/base/text/config-file.ts";
import { decodeText } from "../../shared/base/text/decode.ts";
import type { Jwks } from "../../shared/base/wire/receipt.ts";

export function readJson(path: string): Json {
  const value = parseJson(readConfigFile(path));
  if (value === undefined) throw new HoldpointError(`${path} is not one JSON value. Save it again, as it was given.`);
  return value;
}

export function readJwks(path: string): Jwks {
  const jwks = readJson(path);
  if (isJsonObject(jwks) && Array.isArray(jwks.keys)) return jwks as unknown as Jwks;
  throw new HoldpointError(`${path} is not a JWKS. Save /.well-known/jwks.json, or what "holdpoint jwks" prints.`);
}

/** An export can be larger than memory, and PowerShell saves it as UTF-16. */
export async function* readFileLines(path: string): AsyncGenerator<string> {
  const file = await open(path);
  const head = await file.read(Buffer.alloc(64)).finally(() => file.close());
  const sniffed = decodeText(head.buffer.subarray(0, head.bytesRead))?.encoding;
  const text = createReadStream(path).pipe(iconv.decodeStream(sniffed?.startsWith("utf-16") ? sniffed : "utf-8"));
  yield* createInterface({ input: text, crlfDelay: Infinity });
}
