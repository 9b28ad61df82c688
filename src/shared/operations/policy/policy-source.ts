import { type BigIntStats, statSync } from "node:fs";
import { ConfigError } from "../../base/errors.ts";
import { readConfigFile } from "../../base/text/config-file.ts";
import { parsePolicy } from "../../rules/policy/parse/parse-policy.ts";
import type { Policy } from "../../rules/policy/policy.ts";

/** The coarsest timestamp resolution among file systems. Two saves within one tick can leave the same timestamps. */
const CLOCK_TICK_MS = 2000;

export interface PolicyOptions {
  /** Undefined: there is no file, and the defaults apply. */
  path: string | undefined;
  /** The entries of HOLDPOINT_APPROVERS: principals, or names of the policy's groups. */
  approvers: string[];
}

export interface PolicySource {
  /** The policy as the file has it now. Throws a `ConfigError` for as long as the file is broken, empty or gone. */
  current(): Policy;
}

export function openPolicySource({ path, approvers }: PolicyOptions): PolicySource {
  let last: { stamp?: string; text: string; result: Policy | ConfigError } | undefined;

  function load(): Policy | ConfigError {
    const stamp = path === undefined ? "no file" : readFileVersion(path);
    if (last && stamp !== undefined && stamp === last.stamp) return last.result;
    const text = path === undefined ? "{}" : readConfigFile(path);
    last = { stamp, text, result: text === last?.text ? last.result : parsePolicy(path ?? "policy", text, approvers) };
    return last.result;
  }

  return {
    current(): Policy {
      const result = load();
      if (result instanceof ConfigError) throw result;
      return result;
    },
  };
}

/** A string that changes whenever the file does. Undefined if only reading the file can tell whether it has changed. */
function readFileVersion(path: string): string | undefined {
  let stats: BigIntStats;
  try {
    stats = statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
  if (stats.isDirectory()) return undefined;
  if (!stats.isFile()) throw new ConfigError([`${path}: this is a pipe or a device; save the policy as a file`]);
  const settled = Date.now() - Number(stats.ctimeMs) > CLOCK_TICK_MS;
  return settled ? [stats.dev, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join() : undefined;
}
