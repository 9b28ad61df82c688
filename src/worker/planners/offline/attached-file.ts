import { posix } from "node:path";

const THE_FILE = /\b(?:this|that|the attached|the|attached) (?:spreadsheet|csv file|csv|file|attachment|sheet)\b/i;
const BARE_PRONOUN = /(?<=^(?:please )?(?:import|show|read|send) )(?:this|that|it)(?= into |[.!]?$)/i;

/** Puts the path of the one attached file in place of "this spreadsheet". Its name stands in for a table that is not named. */
export function nameAttachedFile(task: string, [path, ...others]: string[] = []): string {
  if (!path || others.length > 0) return task;
  const named = task.replace(THE_FILE.test(task) ? THE_FILE : BARE_PRONOUN, () => `"${path}"`);
  const lacksTable = /^(?:please )?import "[^"]+"[.!]?$/i.test(named);
  return lacksTable ? `${named.replace(/[.!]$/, "")} into ${posix.parse(path).name}` : named;
}
