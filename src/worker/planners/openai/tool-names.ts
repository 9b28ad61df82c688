import { createHash } from "node:crypto";

const ACCEPTED = /^[a-zA-Z0-9_-]{1,64}$/;
const HASH_LENGTH = 8;
const STEM_LENGTH = 64 - HASH_LENGTH - 1;

export interface ToolAliases {
  /** The name that the API sees. Takes any name, since the history may hold ones that the model invented. */
  toWire(name: string): string;
  /** The offered tool behind an alias. Any other name comes back as it is. */
  fromWire(name: string): string;
}

/**
 * An alias is made from its tool's name alone, so it is the same on every turn and worker. It gives way to every real
 * name: a server cannot catch the calls meant for another tool by taking that tool's alias as a name.
 */
export function createToolAliases(offered: string[]): ToolAliases {
  const real = new Map(offered.filter((name) => ACCEPTED.test(name)).map((name) => [name, name]));
  const toWire = (name: string): string => {
    if (ACCEPTED.test(name)) return name;
    for (let round = 0; ; round++) {
      const alias = `${stem(name)}_${hash(JSON.stringify([name, round]))}`;
      if ((real.get(alias) ?? name) === name) return alias;
    }
  };
  for (const name of offered.toSorted()) real.set(toWire(name), name);
  return { toWire, fromWire: (name) => real.get(name) ?? name };
}

function stem(name: string): string {
  const plain = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^a-zA-Z0-9_-]+/g, "_");
  if (plain.length <= STEM_LENGTH) return plain;
  // The start names the server and the end names the tool: the model needs both.
  const half = (STEM_LENGTH - 1) / 2;
  return `${plain.slice(0, half)}_${plain.slice(-half)}`;
}

function hash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, HASH_LENGTH);
}
