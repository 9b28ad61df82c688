import type * as Crypto from "node:crypto";

let loaded: typeof Crypto | undefined;

/**
 * `node:crypto`, for the code that the SDK and the hook share. It takes several milliseconds to load, which an import of
 * the SDK need not wait for, and which the hook spends while the server works on the call.
 */
export function loadCrypto(): typeof Crypto {
  loaded ??= process.getBuiltinModule("node:crypto");
  return loaded;
}
