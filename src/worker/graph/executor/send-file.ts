import { posix } from "node:path";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { decodeText } from "../../../shared/base/text/decode.ts";
import { formatBytes } from "../../../shared/base/text/wording.ts";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import { SENT_FILES, storeTransfer } from "../../../shared/operations/runs/file-transfers.ts";
import { READ_BYTES_TOOL } from "../../../shared/rules/calls/file-transfer.ts";
import { allRedactFields } from "../../../shared/rules/policy/policy.ts";
import { collectRedactedValues } from "../../../shared/rules/redaction/collect-values.ts";
import { createMasker } from "../../../shared/rules/redaction/masker.ts";
import type { RedactionState } from "../../../shared/rules/redaction/redaction-state.ts";
import type { ExecutionPlan } from "../../../shared/rules/runs/step.ts";
import { isOutage } from "../../../shared/store/redis/outage.ts";
import type { ToolCallOptions, ToolReply } from "../../mcp/common/toolbox.ts";
import type { RunContext } from "../state/context.ts";

const MAX_FILES = 10;

/** Hands a file to the bot, masked as an answer is. Its content is no part of the result, so the planner never has it. */
export async function sendFile(plan: ExecutionPlan, context: RunContext, options: ToolCallOptions): Promise<ToolReply> {
  const { store, recorder, toolbox } = context;
  if (plan.reviewResult)
    return { type: "error", text: "The policy has people review this result first, so it cannot go out as a file." };
  const read = await toolbox.call(READ_BYTES_TOOL, plan.call.args, options);
  if (read.type !== "ok") return read;
  const path = String(plan.call.args.path);
  const content = String(read.structured?.content ?? "");
  try {
    const original = Buffer.from(content, "base64");
    const bytes = maskFile(path, original, recorder.hidden, allRedactFields(context.policy.current()));
    const runId = recorder.run.id;
    if (((await store.get(SENT_FILES, runId))?.length ?? 0) >= MAX_FILES)
      throw new HoldpointError(`A run can send ${MAX_FILES} files, and this one has.`);
    const transferId = await storeTransfer(store, `${runId}-${sha256(path + content).slice(0, 16)}`, bytes);
    await store.transact(async (tx) => {
      const sent = (await tx.get(SENT_FILES, runId)) ?? [];
      // A call that is repeated after a crash sends nothing twice.
      if (sent.some((file) => file.transferId === transferId)) return;
      tx.put(SENT_FILES, runId, [...sent, { name: recorder.masker.text(posix.basename(path)), transferId }]);
      tx.retire(SENT_FILES, runId);
      tx.enqueue({ name: "redraw_run", subject: runId });
    });
    const masked = bytes === original ? "" : " Secrets and redacted values are masked in the copy: say so.";
    return { type: "ok", text: `Attached ${path} (${formatBytes(bytes.length)}).${masked}` };
  } catch (error) {
    if (!(error instanceof HoldpointError) || isOutage(error)) throw error;
    return { type: "error", text: error.message };
  }
}

/** The very same bytes, if there is nothing in them to hide. */
function maskFile(path: string, bytes: Buffer, hidden: RedactionState, ofAnyRule: string[]): Buffer {
  if (bytes.length === 0) throw new HoldpointError(`${path} is empty, and Slack takes no empty file.`);
  const text = decodeText(bytes)?.text;
  if (text === undefined) {
    if (hidden.fields.length + hidden.values.length === 0) return bytes;
    throw new HoldpointError(`${path} is not text, so what the policy redacts cannot be taken out. It was not sent.`);
  }
  // An earlier run may have exported it from anywhere, so every rule's fields count.
  const fields = [...new Set([...hidden.fields, ...ofAnyRule])];
  const values = [...hidden.values, ...collectRedactedValues(text, fields)];
  const masked = createMasker({ fields, values }).stored(text);
  if (masked === text) return bytes;
  // Past the masker's limit, the whole text becomes one mark.
  if (text.trim().includes("\n") && /^\[[^\]\n]*\]$/.test(masked))
    throw new HoldpointError(`${path} holds too many values to mask. Send a copy without the redacted columns.`);
  return Buffer.from(masked);
}
