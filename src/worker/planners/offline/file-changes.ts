import { posix } from "node:path";
import type { JsonObject } from "../../../shared/base/json.ts";
import type { Destination, MovedFiles } from "./file-intents.ts";
import { findFile, findFilesByPath } from "./find-file.ts";
import { inlineText } from "./markdown.ts";
import { type Procedure, reportToolCalls, requireToolCall } from "./procedure.ts";
import type { FileTarget } from "./target.ts";

export function* planDeleteFile(target: FileTarget): Procedure<string> {
  return yield* report("delete_file", { path: yield* findFile(target, "delete") });
}

export function* planDeleteFiles(paths: string[]): Procedure<string> {
  const found = yield* findFilesByPath(paths, "delete");
  return yield* reportToolCalls(
    "delete_file",
    found.map((path) => ({ subject: path, args: { path } })),
  );
}

export function planDeleteFolder(path: string): Procedure<string> {
  return report("delete_folder", { path });
}

export function* planEditFile(file: FileTarget, old: string, fresh: string): Procedure<string> {
  return yield* report("edit_file", { path: yield* findFile(file, "edit"), edits: [{ old, new: fresh }] });
}

export function* planMove(moved: MovedFiles, to: Destination): Procedure<string> {
  const isFolder = moved.type === "folder";
  const paths = isFolder
    ? [moved.path]
    : moved.type === "paths"
      ? yield* findFilesByPath(moved.paths, "move")
      : [yield* findFile(moved, "move")];
  const place = (from: string): string => {
    if (to.type === "name") return posix.join(posix.dirname(from), to.path);
    const goesInside = to.type === "folder" || (to.type === "word" && !isFolder);
    return goesInside ? posix.join(to.path, posix.basename(from)) : to.path;
  };
  return yield* reportToolCalls(
    "move_file",
    paths.map((from) => ({ subject: from, args: { from, to: place(from) } })),
  );
}

export function* planImport(file: FileTarget, table: string, options: JsonObject): Procedure<string> {
  return yield* report("import_csv", { path: yield* findFile(file, "import"), table, ...options });
}

export function* planSend(file: FileTarget): Procedure<string> {
  return yield* report("send_file", { path: yield* findFile(file, "send") });
}

function* report(tool: string, args: JsonObject): Procedure<string> {
  return inlineText((yield* requireToolCall(tool, args)).content);
}
