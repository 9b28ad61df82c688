import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { HoldpointError } from "../shared/base/errors.ts";
import type { Json } from "../shared/base/json.ts";
import {
  type ChangeTarget,
  MAX_STORED_UNDO_BYTES,
  type WorkerAnswer,
  type WorkerQuestion,
} from "../shared/rules/calls/undo-protocol.ts";
import type { PendingCommit } from "./common/tool.ts";

/** Puts a question to the worker that sent the call. */
export type AskWorker = (question: WorkerQuestion) => Promise<WorkerAnswer>;

export class UnansweredError extends HoldpointError {
  override readonly name = "Unanswered";

  constructor() {
    super("The worker did not answer in time.");
  }
}

/** The tool holds its locks while its data is packed, so speed counts for more than size. */
const GZIP_LEVEL = 3;

/** Resolves once the worker has stored what is needed to look the change up and to reverse it. */
export async function saveBeforeCommit(ask: AskWorker, { target, evidence, undo }: PendingCommit): Promise<void> {
  const packed = undo === undefined ? undefined : await pack(undo);
  // The worker knows whether people were promised an undo, and refuses the change if one is then missing.
  const fitting = packed && packed.length <= MAX_STORED_UNDO_BYTES ? packed : undefined;
  await askOrThrow(ask, { type: "save", target, evidence, undo: fitting });
}

/** The undo data of one change, and its size as JSON. */
export async function loadUndoData(
  ask: AskWorker,
  change: string,
): Promise<{ target: ChangeTarget; undo: Json; bytes: number }> {
  const { loaded } = await askOrThrow(ask, { type: "load", change });
  if (!loaded) throw new Error("The worker gave no undo data.");
  const text = await promisify(gunzip)(Buffer.from(loaded.undo, "base64"));
  return { target: loaded.target, undo: JSON.parse(text.toString()) as Json, bytes: text.length };
}

async function pack(undo: Json): Promise<string> {
  return (await promisify(gzip)(JSON.stringify(undo), { level: GZIP_LEVEL })).toString("base64");
}

async function askOrThrow(ask: AskWorker, question: WorkerQuestion): Promise<WorkerAnswer> {
  const answer = await ask(question).catch(() => {
    throw new UnansweredError();
  });
  if (answer.refusal) throw new HoldpointError(answer.refusal);
  return answer;
}
