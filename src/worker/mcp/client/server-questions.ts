import type { Client } from "@modelcontextprotocol/client";
import { z } from "zod";
import { ASK_WORKER, workerQuestionSchema } from "../../../shared/rules/calls/undo-protocol.ts";
import type { QuestionHandler } from "../common/toolbox.ts";

const params = z.object({ ticket: z.string(), question: workerQuestionSchema });
const CALL_IS_OVER = { refusal: "The worker no longer waits for this call, so nothing was changed." };

/** Answers what the bundled server asks about a call, for as long as the worker waits for that call's reply. */
export class ServerQuestions {
  readonly #handlers = new Map<string, QuestionHandler>();

  constructor(client: Client) {
    client.setRequestHandler(ASK_WORKER, { params }, async ({ ticket, question }) => {
      const answer = await this.#handlers.get(ticket)?.(question);
      // A worker that has stopped waiting may already have concluded that nothing was saved, and so nothing changed.
      return answer && this.#handlers.has(ticket) ? answer : CALL_IS_OVER;
    });
  }

  /** `send` gets the ticket under which the server can reach `handler`. */
  async during<T>(handler: QuestionHandler, send: (ticket: string) => Promise<T>): Promise<T> {
    const ticket = crypto.randomUUID();
    this.#handlers.set(ticket, handler);
    try {
      return await send(ticket);
    } finally {
      this.#handlers.delete(ticket);
    }
  }
}
