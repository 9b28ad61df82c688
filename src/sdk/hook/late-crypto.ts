import type * as Crypto from "node:crypto";

// In the hook's bundle this stands in for node:crypto, so that the module can load while the server works on the call.

export function loadCrypto(): typeof Crypto {
  return process.getBuiltinModule("node:crypto");
}

function late<Name extends keyof typeof Crypto>(name: Name): (typeof Crypto)[Name] {
  const call = (...args: unknown[]): unknown => Reflect.apply(loadCrypto()[name] as () => unknown, undefined, args);
  return call as (typeof Crypto)[Name];
}

/** @public The bundler finds each by its name. */
export const [createHash, createHmac, createPublicKey, randomUUID, verify] = [
  late("createHash"),
  late("createHmac"),
  late("createPublicKey"),
  late("randomUUID"),
  late("verify"),
];
