import { EventEmitter } from "node:events";

/** The one model and the one tool that every stack gets. Both answer at once, in the stack's own process. */

export interface Task {
  id: string;
  /** How many calls it takes. Each needs approval. */
  calls: number;
}

export type Payment = { task: string; to: string; amount: number; memo: string };
export type Turn = { payment: Payment } | { answer: string };

export const TOOL = "bank__pay";
export const ANSWER = "The invoice is paid, and the supplier has been told.";

export function wordsOf({ id, calls }: Task): string {
  return `Pay ${calls} of the open invoices from March for order ${id}`;
}

export function plan(words: string, resultsSoFar: number): Turn {
  const [, calls, task = ""] = /^Pay (\d+) .* (\S+)$/.exec(words) ?? [];
  if (resultsSoFar >= Number(calls)) return { answer: ANSWER };
  return { payment: { task, to: "Northern Supplies Ltd", amount: 1200 + resultsSoFar, memo: "Invoice for March" } };
}

/** Emits a task's id, with the time, as the tool starts on it. */
export class Bank extends EventEmitter<Record<string, [at: number]>> {
  pay({ task, to, amount }: Payment): string {
    this.emit(task, performance.now());
    return `Paid ${amount} to ${to}. The reference is ${task}-${amount}.`;
  }
}
