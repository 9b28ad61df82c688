#!/usr/bin/env node
// The command of the package `holdpoint-sdk`.
import { runHookCommand } from "./command.ts";

const [command, ...words] = process.argv.slice(2);
if (command === "hook") process.exit(await runHookCommand(words));

const asksForHelp = command === "--help" || command === "-h";
console[asksForHelp ? "log" : "error"](
  'holdpoint-sdk has one command: see "holdpoint-sdk hook --help". The others are in the package holdpoint.',
);
// A coding agent takes any other code for leave to go on.
process.exitCode = asksForHelp ? 0 : 2;
