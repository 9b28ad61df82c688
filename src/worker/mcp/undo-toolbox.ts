import type { JsonObject } from "../../shared/base/json.ts";
import {
  loadUndoData,
  measureUndoSpace,
  storedBytes,
  type UndoLimits,
} from "../../shared/operations/undo/undo-data.ts";
import { PREVIEW_TOOL } from "../../shared/rules/calls/bundled-tools.ts";
import { type Effect, effectSchema } from "../../shared/rules/calls/effect.ts";
import { MAX_STORED_UNDO_BYTES, UNDO_TOOL, type WorkerAnswer } from "../../shared/rules/calls/undo-protocol.ts";
import type { UndoPlan } from "../../shared/rules/runs/undo-plan.ts";
import type { Store } from "../../shared/store/store.ts";
import type { QuestionHandler, Toolbox, ToolInfo } from "./common/toolbox.ts";

interface UndoDependencies {
  store: Store;
  limits: UndoLimits;
  /** Only an undo run has one. */
  plan: UndoPlan | undefined;
}

const UNDO_TOOL_INFO: ToolInfo = {
  name: UNDO_TOOL,
  description: "Reverses changes that earlier calls made.",
  inputSchema: { type: "object" },
  bundled: true,
  readOnly: false,
};

/**
 * A run's toolbox, whose previews say for how long the change can be undone. An undo run's also has the tool `undo`,
 * which can read the data of that run's changes and no other.
 */
export function withUndo(toolbox: Toolbox, { store, limits, plan }: UndoDependencies): Toolbox {
  const withLoading =
    (others: QuestionHandler | undefined): QuestionHandler =>
    async (question) =>
      question.type === "load"
        ? loadChange(store, plan, question.change)
        : (others?.(question) ?? { refusal: "A preview changes nothing." });

  return {
    ...toolbox,
    list: async (wanted) => (plan ? [...(await toolbox.list()), UNDO_TOOL_INFO] : toolbox.list(wanted)),
    async call(name, args, options) {
      const reply = await toolbox.call(
        name,
        args,
        plan ? { ...options, onQuestion: withLoading(options?.onQuestion) } : options,
      );
      if (name !== PREVIEW_TOOL || reply.type !== "ok" || !reply.structured?.effect) return reply;
      const measured = effectSchema.parse(reply.structured.effect);
      const effect: Effect = {
        ...measured,
        ...(!measured.irreversible && (await describeUndoWindow(store, limits))),
        warnings: [...measured.warnings, ...(plan?.leftOut ?? [])],
      };
      return { ...reply, structured: { ...reply.structured, effect: effect as JsonObject } };
    },
  };
}

/** A preview does not know the size of the old data, so an undo is promised only while the largest would fit. */
async function describeUndoWindow(
  store: Store,
  limits: UndoLimits,
): Promise<Pick<Effect, "irreversible" | "undoWindowMs">> {
  if (limits.windowMs === 0) return { irreversible: "undo is turned off" };
  const { used, budget } = await measureUndoSpace(store, limits);
  const largest = storedBytes(MAX_STORED_UNDO_BYTES);
  if (largest > budget) return { irreversible: "Redis has too little memory to keep undo data" };
  return used + largest > budget
    ? { irreversible: "the space for undo data is full" }
    : { undoWindowMs: limits.windowMs };
}

async function loadChange(store: Store, plan: UndoPlan | undefined, id: string): Promise<WorkerAnswer> {
  const change = plan?.calls.flatMap(({ changes }) => changes).find((each) => each.id === id);
  if (!change) return { refusal: "That change is no part of this undo." };
  const undo = await loadUndoData(store, id);
  if (undo) return { loaded: { target: change.target, undo } };
  const why = (change.undo?.until ?? 0) <= Date.now() ? "the time for undoing it has passed" : "Redis has lost it";
  return { refusal: `The old data is no longer kept, because ${why}. Nothing was reversed.` };
}
