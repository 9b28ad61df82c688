import { randomUUID } from "node:crypto";
import { content } from "./methods/chat.ts";
import { isTrue, Refusal, type Reply, type Wire } from "./wire.ts";
import type { Workspace } from "./workspace.ts";

const MAX_USES = 5;

/** Where a command was typed, or the message that was clicked. */
interface Origin {
  user: string;
  channel: string;
  ts?: string;
}

/** Answers that need no token and no membership: those to a `response_url`, and those in a command's ack. */
export class Responses {
  readonly #workspace: Workspace;
  readonly #base: string;
  readonly #issued = new Map<string, Origin & { issuedAt: number; uses: number }>();

  constructor(workspace: Workspace, base: string) {
    this.#workspace = workspace;
    this.#base = base;
  }

  newUrl(origin: Origin) {
    const id = randomUUID();
    this.#issued.set(id, { ...origin, issuedAt: Date.now(), uses: 0 });
    return `${this.#base}${id}`;
  }

  receive(id: string, body: Wire): Reply {
    try {
      const origin = this.#issued.get(id);
      if (!origin) throw new Refusal("invalid_url", "no such response_url was issued");
      if (Date.now() - origin.issuedAt >= this.#workspace.options.responseUrlTtlMs)
        throw new Refusal("expired_url", "a response_url lasts 30 minutes");
      if (++origin.uses > MAX_USES) throw new Refusal("used_url", `a response_url works ${MAX_USES} times`);
      if (body?.constructor !== Object) throw new Refusal("invalid_payload", "the body is not a JSON object");
      this.show(origin, body);
      return { status: 200, body: { ok: true } };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#workspace.violations.push(`response_url: ${error.message}`);
      return { status: error.code.endsWith("_url") ? 404 : 400, body: { ok: false, error: error.code } };
    }
  }

  show({ user, channel, ts }: Origin, body: Wire) {
    const workspace = this.#workspace;
    if (ts && isTrue(body.delete_original)) {
      workspace.messages.delete(ts);
      return;
    }
    const draft = content(body);
    const original = workspace.messages.get(ts ?? "");
    // The trap: after a click, an answer replaces the message for everybody unless it says otherwise.
    if (original && isTrue(body.replace_original ?? true)) workspace.rewrite(original, draft);
    else {
      const visibleTo = body.response_type === "in_channel" ? undefined : user;
      workspace.add({ ...draft, channel, thread_ts: body.thread_ts, visibleTo });
    }
  }
}
