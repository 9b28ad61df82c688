#!/usr/bin/env node
// The hook runs before each tool call of a coding agent, and Node starts CommonJS about 10 ms sooner than an ES module.
const [command, ...words] = process.argv.slice(2);
if (command === "hook") require("../dist/sdk/hook/bundle.cjs").runHookCommand(words).then(process.exit);
else import("../dist/cli/main.js");
