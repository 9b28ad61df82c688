import type { JsonObject } from "../../../shared/base/json.ts";
import { isQuoted, matchOutsideQuotes, splitOutsideQuotes, stripQuotes } from "./phrase.ts";
import {
  type FileTarget,
  isPronoun,
  parsePath,
  parseRowsTarget,
  parseTarget,
  type RowsTarget,
  type TaskTarget,
} from "./target.ts";
import { parseTypedSql } from "./typed-sql.ts";

export type FileIntent =
  | { verb: "delete_files"; paths: string[] }
  | { verb: "delete_folder"; path: string }
  | { verb: "edit"; file: FileTarget; old: string; new: string }
  | { verb: "move"; from: MovedFiles; to: Destination }
  | { verb: "send"; file: FileTarget }
  | { verb: "import"; file: FileTarget; table: string; options: JsonObject }
  | { verb: "export"; source: string | RowsTarget; path: string };

export type MovedFiles = FileTarget | { type: "folder"; path: string } | { type: "paths"; paths: string[] };
/** A `name` stays in the file's own folder. A `word` such as "archive" is a folder for a file, and a folder's new name. */
export type Destination = { type: "path" | "name" | "folder" | "word"; path: string };

const IMPORT_OPTIONS: [RegExp, JsonObject][] = [
  [/^(?:the )?day first$/i, { date_order: "day_first" }],
  [/^(?:the )?month first$/i, { date_order: "month_first" }],
  [/^(?:a )?decimal commas?$/i, { decimal_mark: "," }],
  [/^(?:a )?decimal points?$/i, { decimal_mark: "." }],
];

/** `text` is a normalized phrase that is known to be an instruction. */
export function parseFileIntent(text: string, earlier: () => TaskTarget | undefined): FileIntent | undefined {
  const is = (pattern: RegExp): string[] => matchOutsideQuotes(text, pattern) ?? [];
  const parseFile = (phrase: string): FileTarget | undefined => {
    const target = isPronoun(phrase) ? earlier() : parseTarget(phrase);
    return target?.type === "rows" ? undefined : target;
  };

  const [doomed] = is(/^(?:delete|remove|erase|rm(?: -rf?)?|get rid of) (.+)$/);
  if (doomed) {
    const [paths, path] = [parsePaths(doomed), parseFolder(doomed)];
    return paths ? { verb: "delete_files", paths } : path ? { verb: "delete_folder", path } : undefined;
  }

  const [first, old, fresh, last] = is(
    /^(?:(?:in|edit) (.+?)[,:]? (?:and |to )?)?(?:replace|change) ("[^"]+") (?:with|to|by) ("[^"]*")(?: in (.+))?$/,
  );
  if (old && fresh) {
    const file = Boolean(first) === Boolean(last) ? undefined : parseFile(first || last || "");
    return file && { verb: "edit", file, old: stripQuotes(old), new: stripQuotes(fresh) };
  }

  const [verb, moved, place] = is(/^(move|rename) (.+?) (?:to|into|as) (.+)$/);
  if (verb && moved && place) {
    const [paths, folder] = [parsePaths(moved), parseFolder(moved)];
    const file = parseFile(moved);
    // "Move user 3 to the pro plan" is about no file.
    const single = file?.type === "either" ? undefined : file;
    const from: MovedFiles | undefined = paths
      ? { type: "paths", paths }
      : folder
        ? { type: "folder", path: folder }
        : single;
    const to = parseDestination(place, /^rename/i.test(verb));
    return from && to && !(paths && (to.type === "path" || to.type === "name"))
      ? { verb: "move", from, to }
      : undefined;
  }

  const [sent] = is(/^(?:send me|attach) (.+)$/);
  const sentFile = sent && parseFile(sent);
  if (sentFile) return { verb: "send", file: sentFile };

  const [source, table, how = ""] = is(
    /^(?:import|load) (.+?) (?:into|to) (?:the )?(?:table )?(.+?)(?: table)?(?:(?:, with|,| with) (.+))?$/,
  );
  if (source && table) {
    const file = parseFile(source);
    const options = splitOutsideQuotes(how, /,| and /).map(
      (each) => IMPORT_OPTIONS.find(([said]) => said.test(each))?.[1],
    );
    if (!file || options.includes(undefined)) return undefined;
    return { verb: "import", file, table: stripQuotes(table), options: Object.assign({}, ...options) };
  }

  const [rows, name] = is(/^export (.+) (?:to|into|as) (.+)$/);
  const [target, path] = [
    rows && (isPronoun(rows) ? earlier() : parseRowsTarget(rows)?.target),
    name && parsePath(name),
  ];
  return target && target.type === "rows" && path ? { verb: "export", source: target, path } : undefined;
}

/** `export SELECT … to PATH`. It reads the task as typed, since a query may hold any word. */
export function parseQueryExport(task: string): FileIntent | undefined {
  const [, query, name] =
    /^export[:\s]+(.+)\s(?:to|into|as)\s+((?:the file )?(?:\S+?|["“'‘`][^\n]{1,300}?))(?:,? (?:please|thanks))?[.!]?$/is.exec(
      task,
    ) ?? [];
  const [typed, path] = [query ? parseTypedSql(query.trim()) : undefined, name && parsePath(name)];
  const [source, ...more] = typed?.verb === "query" ? typed.queries : [];
  return source && path && more.length === 0 ? { verb: "export", source, path } : undefined;
}

/** Two or more paths, and nothing else. */
function parsePaths(phrase: string): string[] | undefined {
  const paths = splitOutsideQuotes(phrase.replace(/^(?:the |these )?files:? /i, ""), /,? and |,/).map(parsePath);
  return paths.length > 1 && paths.every((path) => path !== undefined) ? paths : undefined;
}

/** `the old folder`, `folder old` or `old/`. */
function parseFolder(phrase: string): string | undefined {
  const found = matchOutsideQuotes(
    phrase,
    /^(?:the )?(?:(?:whole |entire )?(?:(?:folder|directory) (?:called |named )?(\S+)|(\S+) (?:folder|directory))|(\S+\/))$/,
  )?.find(Boolean);
  if (!found || /^(?:the|an?|this|that|my|our|every|each|whole|entire|same|from)$/i.test(found)) return undefined;
  return stripQuotes(found).replace(/(?<=.)\/$/, "");
}

function parseDestination(phrase: string, isRename: boolean): Destination | undefined {
  const folder = parseFolder(phrase);
  if (folder) return { type: "folder", path: folder };
  const path = parsePath(phrase);
  if (path) return { type: isRename && !path.includes("/") ? "name" : /\.\w+$/.test(path) ? "path" : "word", path };
  if (isPronoun(phrase) || !(isQuoted(phrase) || /^[\p{L}\p{N}_-]+$/u.test(phrase))) return undefined;
  return { type: isRename ? "name" : "word", path: stripQuotes(phrase) };
}
