import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { HoldpointError } from "../../shared/base/errors.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import { verifyReceiptFile } from "../verify/verify-receipt.ts";
import { type DemoContext, formatNarration } from "./run-step.ts";

export const RECEIPT_STEP = {
  title: "The receipt",
  story: "Every verdict is signed. Anyone who has the public key can check it later, with no server and no network.",
};

/** Runs `holdpoint verify` on the tour's first approved call, and then on a forgery of it. */
export async function runReceiptStep(tour: DemoContext, approvalIds: string[]): Promise<void> {
  const { core, terminal, folder } = tour;
  const { bold, red } = terminal.colors;
  const approvals = await Promise.all(approvalIds.map((id) => core.store.getOrThrow(APPROVALS, id)));
  const { receipt, execution } = approvals.find(({ verdict }) => verdict?.type === "approved") ?? approvals[0] ?? {};
  if (!receipt) throw new HoldpointError("The tour left no receipt to check.");
  const check = (file: string, content: object): void => {
    writeFileSync(join(folder, file), JSON.stringify(content));
    terminal.say(`\n${bold("$")} holdpoint verify ${file} --jwks jwks.json`);
    verifyReceiptFile(join(folder, file), join(folder, "jwks.json"));
  };
  writeFileSync(join(folder, "jwks.json"), JSON.stringify(core.store.signer.jwks));
  check("receipt.json", { receipt, execution });

  terminal.say(`\n${formatNarration(tour, ["Now the same receipt, with another name put in it."])}`);
  try {
    check("forged.json", { ...receipt, payload: receipt.payload.replaceAll("Local owner", "Someone else") });
  } catch (error) {
    if (error instanceof HoldpointError) return terminal.say(red(error.message));
    throw error;
  }
  throw new HoldpointError("The forged receipt passed for valid. Do not rely on this installation.");
}
