#!/usr/bin/env node
const [command, ...words] = process.argv.slice(2);
if (command === "hook") require("./dist/sdk/hook/bundle.cjs").runHookCommand(words).then(process.exit);
else {
  const asksForHelp = command === "--help" || command === "-h";
  console[asksForHelp ? "log" : "error"](
    'holdpoint-sdk has one command: see "holdpoint-sdk hook --help". The others are in the package holdpoint.',
  );
  // A coding agent takes any other code for leave to go on.
  process.exitCode = asksForHelp ? 0 : 2;
}
