import { loadConfig } from "../settings/config.ts";
import type { CommandContext } from "../settings/settings.ts";
import { CleanupStack } from "./cleanup-stack.ts";
import { type CoreServices, openCoreServices } from "./core-services.ts";

/** For a command that reads or changes what is stored, and then ends. */
export async function withCoreServices<T>(
  surroundings: CommandContext,
  work: (core: CoreServices) => Promise<T>,
): Promise<T> {
  const closers = new CleanupStack();
  try {
    const log = { stream: process.stderr, quiet: true };
    return await work(await openCoreServices(loadConfig(surroundings), { log, memory: "refuse" }, closers));
  } finally {
    await closers.close();
  }
}
