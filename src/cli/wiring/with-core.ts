import { loadConfig } from "../settings/config.ts";
import type { Surroundings } from "../settings/settings.ts";
import { Closers } from "./cleanup-stack.ts";
import { type Core, openCore } from "./core-services.ts";

/** For a command that reads or changes what is stored, and then ends. */
export async function withCore<T>(surroundings: Surroundings, work: (core: Core) => Promise<T>): Promise<T> {
  const closers = new Closers();
  try {
    const log = { stream: process.stderr, quiet: true };
    return await work(await openCore(loadConfig(surroundings), { log, memory: "refuse" }, closers));
  } finally {
    await closers.close();
  }
}
