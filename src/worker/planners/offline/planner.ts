import type { Planner, PlanRequest } from "../planner.ts";
import { nameAttachedFile } from "./attached-file.ts";
import { applyCorrection } from "./correction.ts";
import {
  planDeleteFile,
  planDeleteFiles,
  planDeleteFolder,
  planEditFile,
  planImport,
  planMove,
  planSend,
} from "./file-changes.ts";
import { planListFiles, planSearchFiles, planShowFile, planWriteFile } from "./files.ts";
import { findEarlierTarget } from "./follow-up.ts";
import { HELP } from "./help.ts";
import { type Intent, parseIntent, parseSentence } from "./intent.ts";
import { inlineText } from "./markdown.ts";
import { ChangesRequested, listCalls, PlanningFailed, type Procedure, replayProcedure } from "./procedure.ts";
import {
  findRows,
  findRowsIfTable,
  planChange,
  planCountRows,
  planDeleteRows,
  planDescribeTables,
  planExport,
  planQueries,
  planShowRows,
  planUpdateRows,
} from "./tables.ts";

/** Plans from the task's words and the tools' results, with no model. The same conversation gives the same plan. */
export function createOfflinePlanner(): Planner {
  return {
    name: "offline",
    plan: async (request) => {
      request.signal.throwIfAborted();
      const start = request.messages.findLastIndex((message) => message.role === "user");
      return replayProcedure(runTask(chooseIntent(request, start)), request, start);
    },
  };
}

/**
 * A simple statement is also a sentence, which needs only `update_db` or `delete_db_record`. It is read so where
 * `change_db` is not on offer, and in a run that began by reading it so.
 */
function chooseIntent({ messages, tools }: PlanRequest, start: number): Intent | undefined {
  const given = messages[start];
  const { uploads, followUp } = (given?.role === "user" && given.context) || {};
  const task = nameAttachedFile(
    given?.content ?? "",
    uploads?.map(({ path }) => path),
  );
  const earlier = () => findEarlierTarget(messages.slice(0, Math.max(0, start)));
  const intent =
    parseIntent(task, earlier) ?? (followUp === "correction" ? correctEarlierTask(messages, start) : undefined);
  if (intent?.verb !== "change") return intent;
  const [first] = listCalls(messages.slice(start + 1));
  const asSql = first ? first.tool === "change_db" : tools.some((tool) => tool.name === "change_db");
  return asSql ? intent : (parseSentence(task, earlier) ?? intent);
}

function correctEarlierTask(messages: PlanRequest["messages"], start: number): Intent | undefined {
  const earlier = messages.slice(0, start).findLast((message) => message.role === "user");
  const intent = earlier && parseIntent(earlier.content, () => undefined);
  return intent && applyCorrection(intent, messages[start]?.content ?? "");
}

function* runTask(intent: Intent | undefined): Procedure<string> {
  if (!intent) throw new PlanningFailed(`I did not understand that task, and did nothing. ${HELP}`);
  return yield* runIntentWithCorrections(intent);
}

/** Starts again for each request for changes, so every round needs a new note from a person. */
function* runIntentWithCorrections(intent: Intent, note?: string): Procedure<string> {
  try {
    return yield* runIntent(intent);
  } catch (error) {
    if (error instanceof PlanningFailed && note !== undefined) throw correctionFailure(note, error.message);
    if (!(error instanceof ChangesRequested)) throw error;
    const next = applyCorrection(intent, error.note);
    if (next) return yield* runIntentWithCorrections(next, error.note);
    throw correctionFailure(
      error.note,
      "The offline planner cannot turn that into a new call. Send the task again as it should be.",
    );
  }
}

function correctionFailure(note: string, reason: string): PlanningFailed {
  return new PlanningFailed(`An approver asked for changes: “${inlineText(note)}”\n\n${reason}`);
}

function* runIntent(intent: Intent): Procedure<string> {
  switch (intent.verb) {
    case "list_files":
      return yield* planListFiles(intent.folder);
    case "search":
      return yield* planSearchFiles(intent.query);
    case "write":
      return yield* planWriteFile(intent.path, intent.content);
    case "edit":
      return yield* planEditFile(intent.file, intent.old, intent.new);
    case "move":
      return yield* planMove(intent.from, intent.to);
    case "delete_files":
      return yield* planDeleteFiles(intent.paths);
    case "delete_folder":
      return yield* planDeleteFolder(intent.path);
    case "send":
      return yield* planSend(intent.file);
    case "import":
      return yield* planImport(intent.file, intent.table, intent.options);
    case "export":
      return yield* planExport(intent.source, intent.path);
    case "describe":
      return yield* planDescribeTables(intent.table);
    case "query":
      return yield* planQueries(intent.queries);
    case "change":
      return yield* planChange(intent.sql);
    case "count":
      return yield* planCountRows(yield* findRows(intent.target));
    case "update":
      return yield* planUpdateRows(yield* findRows(intent.target), intent.set);
    case "show": {
      const { target } = intent;
      if (target.type === "rows") return yield* planShowRows(yield* findRows(target));
      const rows = target.type === "either" ? yield* findRowsIfTable(target.name, "reading") : undefined;
      return yield* rows ? planShowRows(rows) : planShowFile(target);
    }
    case "delete": {
      const { target } = intent;
      if (target.type === "rows") return yield* planDeleteRows(yield* findRows(target));
      const rows = target.type === "either" ? yield* findRowsIfTable(target.name, "changing") : undefined;
      return yield* rows ? planDeleteRows(rows) : planDeleteFile(target);
    }
  }
}
