import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

/** Calls one of a module's exports in a new process, so that no stack runs beside another's code or garbage. */
export async function apart<Args extends unknown[], Result>(
  module: string,
  work: (...args: Args) => Promise<Result>,
  ...args: Args
): Promise<Result> {
  const execArgv = [...process.execArgv, "--expose-gc", "--no-deprecation"];
  const child = fork(fileURLToPath(import.meta.url), [module, work.name, JSON.stringify(args)], { execArgv });
  const results: { result: Result }[] = [];
  child.on("message", (message: { result: Result }) => results.push(message));
  await once(child, "close");
  if (!results[0]) throw new Error(`${work.name} failed.`);
  return results[0].result;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [module = "", name = "", args = ""] = process.argv.slice(2);
  process.on("disconnect", () => process.exit(1));
  // Not awaited here: the module imports this one.
  import(module)
    .then((exports) => exports[name](...JSON.parse(args)))
    .then((result) => process.send?.({ result }, () => process.exit()));
}
