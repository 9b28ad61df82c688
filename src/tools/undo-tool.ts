import { errorMessage, HoldpointError } from "../shared/base/errors.ts";
import type { Json } from "../shared/base/json.ts";
import { formatBytes } from "../shared/base/text/wording.ts";
import { type Effect, emptyEffect } from "../shared/rules/calls/effect.ts";
import type { Preview } from "../shared/rules/calls/preview.ts";
import type { Reach } from "../shared/rules/calls/reach.ts";
import {
  type ChangeTarget,
  changeTargetSchema,
  UNDO_TOOL,
  type UndoArguments,
  undoArgumentsSchema,
} from "../shared/rules/calls/undo-protocol.ts";
import { type AskWorker, loadUndoData } from "./ask-worker.ts";
import { DriftError, inspectWithoutDrift } from "./common/drift.ts";
import { NothingToUndoError, OutcomeUnknownError } from "./common/errors.ts";
import { LIMITS } from "./common/limits.ts";
import { type BundledTool, defineTool, type Recovery, type ResolvedCall, type ToolCallContext } from "./common/tool.ts";

export type Recoveries = Partial<Record<ChangeTarget, Recovery>>;

/** The changes to one target, which are reversed in one commit. */
interface UndoPart {
  undo: Recovery["undo"];
  args: { saved: Json[] };
}

/** Joins the digests of the parts. None of them holds it. */
const DIGEST_SEPARATOR = " ";
/** Stands for the digest of a part that has nothing left to reverse. */
const NOTHING = "-";

/** The rows were reversed, and the files were not. */
export class PartlyUndoneError extends HoldpointError {
  override readonly name = "PartlyUndone";

  constructor(done: string, cause: unknown) {
    const why =
      cause instanceof DriftError
        ? "They changed after the preview."
        : cause instanceof HoldpointError
          ? errorMessage(cause)
          : "The tool failed unexpectedly.";
    super(`The rows were reversed, but the files were not. ${why} Undo again to reverse the files.\n\n${done}`);
  }
}

/** The tool that reverses saved changes. It fetches their data from the worker that calls it. */
export function createUndoTool(recoveries: Recoveries, ask: AskWorker): BundledTool {
  const load = (args: UndoArguments): Promise<UndoPart[]> => loadParts(args, recoveries, ask);
  return defineTool({
    name: UNDO_TOOL,
    title: "Undo",
    description: "Reverses changes that earlier calls made.",
    input: undoArgumentsSchema,
    async resolve(args, call) {
      if (!call.wantsReach) return { args };
      const resolved = await askParts<ResolvedCall>(
        await load(args),
        (part) => part.undo.resolve(part.args, call),
        () => ({ args }),
      );
      return { args, reach: mergeReaches(resolved.flatMap(({ reach }) => reach ?? [])) };
    },
    async preview(args, call) {
      const previewOfNothing = (reason: string): Preview => ({
        ...{ summary: "", facts: [], parts: [], digest: NOTHING },
        effect: { ...emptyEffect(), warnings: [`Only a part of this can be undone. ${reason}`] },
      });
      return mergePreviews(
        await askParts(await load(args), (part) => part.undo.preview(part.args, call), previewOfNothing),
      );
    },
    run: async (args, call) => runParts(await load(args), call),
  });
}

/** The database comes first: it is the likelier to fail, and then nothing has been changed. */
async function loadParts({ changes }: UndoArguments, recoveries: Recoveries, ask: AskWorker): Promise<UndoPart[]> {
  const saved: Record<ChangeTarget, Json[]> = { database: [], files: [] };
  let total = 0;
  for (const change of changes) {
    const { target, undo, bytes } = await loadUndoData(ask, change);
    saved[target].push(undo);
    total += bytes;
    if (total > LIMITS.fetchedBytes) {
      throw new HoldpointError(
        `These changes saved more than ${formatBytes(LIMITS.fetchedBytes)}, which is too much for one undo. Undo them one at a time, the latest first.`,
      );
    }
  }
  return changeTargetSchema.options.flatMap((target) => {
    if (saved[target].length === 0) return [];
    const undo = recoveries[target]?.undo;
    if (!undo) throw new HoldpointError(`This version cannot reverse a change to the ${target}. Upgrade the worker.`);
    return { undo, args: { saved: saved[target] } };
  });
}

/** A part with nothing left to reverse must not stop the other. */
async function askParts<T>(
  parts: UndoPart[],
  ask: (part: UndoPart) => Promise<T>,
  instead: (reason: string) => T,
): Promise<T[]> {
  let left = parts.length;
  const skipIfNothing = (error: unknown): T => {
    if (!(error instanceof NothingToUndoError) || --left === 0) throw error;
    return instead(error.message);
  };
  return Promise.all(parts.map((part) => ask(part).catch(skipIfNothing)));
}

async function runParts([first, second]: UndoPart[], call: ToolCallContext): Promise<string> {
  if (!first) throw new Error("An undo has no part.");
  if (!second) return first.undo.run(first.args, call);
  const [expectFirst, expectSecond] = call.expect?.split(DIGEST_SEPARATOR) ?? [];
  if (expectSecond === NOTHING) return first.undo.run(first.args, { ...call, expect: expectFirst });
  if (expectFirst === NOTHING) return second.undo.run(second.args, { ...call, expect: expectSecond });
  // Looked at beforehand, so that drift in the second part does not leave the undo half done.
  await inspectWithoutDrift(expectSecond, async () => ({
    digest: (await second.undo.preview(second.args, call)).digest ?? "",
  }));
  // The database words its result from the effect that was shown, and must not claim the files.
  const shown = call.shown && { ...call.shown, files: [] };
  const done = await first.undo.run(first.args, { ...call, expect: expectFirst, shown });
  try {
    return `${done}\n${await second.undo.run(second.args, { ...call, expect: expectSecond })}`;
  } catch (error) {
    throw error instanceof OutcomeUnknownError ? error : new PartlyUndoneError(done, error);
  }
}

function mergeReaches(reaches: Reach[]): Reach {
  // One part names tables and the other paths, so no key is set twice.
  return Object.assign({}, ...reaches);
}

function mergePreviews(previews: Preview[]): Preview {
  return {
    summary: previews
      .map(({ summary }) => summary)
      .join(" ")
      .trim(),
    facts: previews.flatMap(({ facts }) => facts),
    parts: previews.flatMap(({ parts }) => parts),
    digest: previews.map(({ digest }) => digest).join(DIGEST_SEPARATOR),
    effect: previews.flatMap(({ effect }) => effect ?? []).reduce(mergeEffects, emptyEffect()),
  };
}

function mergeEffects(a: Effect, b: Effect): Effect {
  return {
    ...b,
    ...a,
    rows: [...a.rows, ...b.rows],
    schemaChanges: [...a.schemaChanges, ...b.schemaChanges],
    files: [...a.files, ...b.files],
    warnings: [...a.warnings, ...b.warnings],
    notes: [...a.notes, ...b.notes],
    unmeasured: a.unmeasured ?? b.unmeasured,
    irreversible: a.irreversible ?? b.irreversible,
  };
}
