import type { Message } from "../../../shared/rules/runs/message.ts";
import type { Planner } from "../planner.ts";
import { corrected } from "./correction.ts";
import { deleteFile, listFiles, searchFiles, showFile, writeFile } from "./files.ts";
import { earlierTarget } from "./follow-up.ts";
import { HELP } from "./help.ts";
import { type Intent, intentOf } from "./intent.ts";
import { plain } from "./markdown.ts";
import { ChangesRequested, GiveUp, replay, type Steps } from "./procedure.ts";
import {
  countRows,
  deleteRows,
  describeTables,
  locate,
  locateIfTable,
  runSql,
  showRows,
  updateRows,
} from "./tables.ts";

/** Plans from the task's words and the tools' results, with no model. The same conversation gives the same plan. */
export function createOfflinePlanner(): Planner {
  return {
    name: "offline",
    plan: async (request) => {
      request.signal.throwIfAborted();
      const start = request.messages.findLastIndex((message) => message.role === "user");
      const task = request.messages[start]?.content ?? "";
      return replay(carryOut(task, request.messages.slice(0, Math.max(0, start))), request, start);
    },
  };
}

function* carryOut(task: string, earlier: Message[]): Steps<string> {
  const intent = intentOf(task, () => earlierTarget(earlier));
  if (!intent) throw new GiveUp(`I did not understand that task, and did nothing. ${HELP}`);
  return yield* pursue(intent);
}

/** Starts again for each request for changes, so every round needs a new note from a person. */
function* pursue(intent: Intent, note?: string): Steps<string> {
  try {
    return yield* perform(intent);
  } catch (error) {
    if (error instanceof GiveUp && note !== undefined) throw despite(note, error.message);
    if (!(error instanceof ChangesRequested)) throw error;
    const next = corrected(intent, error.note);
    if (next) return yield* pursue(next, error.note);
    throw despite(
      error.note,
      "The offline planner cannot turn that into a new call. Send the task again as it should be.",
    );
  }
}

function despite(note: string, reason: string): GiveUp {
  return new GiveUp(`An approver asked for changes: “${plain(note)}”\n\n${reason}`);
}

function* perform(intent: Intent): Steps<string> {
  switch (intent.verb) {
    case "list_files":
      return yield* listFiles(intent.folder);
    case "search":
      return yield* searchFiles(intent.query);
    case "write":
      return yield* writeFile(intent.path, intent.content);
    case "describe":
      return yield* describeTables(intent.table);
    case "sql":
      return yield* runSql(intent.sql);
    case "count":
      return yield* countRows(yield* locate(intent.target));
    case "update":
      return yield* updateRows(yield* locate(intent.target), intent.set);
    case "show": {
      const { target } = intent;
      if (target.type === "rows") return yield* showRows(yield* locate(target));
      const rows = target.type === "either" ? yield* locateIfTable(target.name, "reading") : undefined;
      return yield* rows ? showRows(rows) : showFile(target);
    }
    case "delete": {
      const { target } = intent;
      if (target.type === "rows") return yield* deleteRows(yield* locate(target));
      const rows = target.type === "either" ? yield* locateIfTable(target.name, "changing") : undefined;
      return yield* rows ? deleteRows(rows) : deleteFile(target);
    }
  }
}
