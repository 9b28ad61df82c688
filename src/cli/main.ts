#!/usr/bin/env node
// The hook runs before each tool call of a coding agent, so it loads no other command and no library.
if (process.argv[2] === "hook") {
  const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);
  const hook: typeof import("../sdk/hook/command.ts") = require("../sdk/hook/bundle.cjs");
  process.exit(await hook.runHookCommand(process.argv.slice(3)));
}

const { ConfigError, errorCode, HoldpointError } = await import("../shared/base/errors.ts");

// A reader such as `head` may leave early, and a window may be closed. Neither must cut an orderly stop short.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    const isHandled = stream.listenerCount("error") > 1;
    if (!isHandled && errorCode(error) !== "EPIPE" && errorCode(error) !== "EIO") throw error;
  });
}

try {
  const { createProgram } = await import("./program.ts");
  await createProgram({ env: process.env, cwd: process.cwd() }, (code) => {
    process.exitCode = code;
  }).parseAsync();
} catch (error) {
  process.stderr.write(`${await describeFailure(error)}\n`);
  process.exitCode = 1;
}

// A library's leftover timer or socket must not keep a finished command alive.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write("", flushed))),
);
process.exit();

async function describeFailure(error: unknown): Promise<string> {
  const { escapeInvisible: visible } = await import("../shared/base/text/visible.ts");
  if (error instanceof ConfigError) {
    return visible(
      ["Holdpoint cannot go on until this is put right:", ...error.faults.map((fault) => `  - ${fault}`)].join("\n"),
    );
  }
  return visible(
    error instanceof HoldpointError ? error.message : String(error instanceof Error ? error.stack : error),
  );
}
