import { randomUUID } from "node:crypto";
import { isJsonObject, type Json, type JsonObject } from "../../shared/base/json.ts";
import { canonicalJson } from "../../shared/base/wire/canonical.ts";
import { ApiError, ApprovalDenied, HoldpointError } from "../errors.ts";
import type { ApprovedReceipt } from "../receipts.ts";
import { type Approval, type AuthorizeOptions, toApproval } from "../request.ts";
import type { ApiKeyProvider } from "./api-key-provider.ts";
import { fingerprintCall, type ToolCall } from "./messages.ts";
import { RecentDenials } from "./recent-denials.ts";
import type { ServerName } from "./server-name.ts";
import type { ServerRequests } from "./server-requests.ts";

/** A server whose definitions never stay the same must not make cards without end. */
const MAX_ASKS = 3;

type Definition = NonNullable<AuthorizeOptions["tool"]>;

/** An approval, and the one use of it that a call has claimed. */
export interface Grant {
  approvalId: string;
  /** The idempotency key of that claim. */
  claim: string;
  expiresAt: number;
  /** The definition that was approved, if the server gave one. */
  tool: JsonObject | undefined;
}

export interface HeldCall extends ToolCall {
  envelope: JsonObject | undefined;
  signal: AbortSignal;
  onPending(approval: Approval): void;
}

interface CallApproverOptions {
  access: ApiKeyProvider;
  server: ServerRequests;
  name: ServerName;
  say(line: string): void;
}

/** Gets the approvals of the calls that the proxy holds. */
export class CallApprover {
  readonly #options: CallApproverOptions;
  readonly #denials = new RecentDenials();

  constructor(options: CallApproverOptions) {
    this.#options = options;
  }

  /** When this resolves, the call may go to the server. */
  approve(call: HeldCall): Promise<Grant> {
    return this.#denials.unlessDenied(fingerprintCall(call), call.signal, (signal) =>
      this.#approveUnchanged({ ...call, signal }),
    );
  }

  /** Lets a call go to the server again with its input. It repeats its claim, and so heeds a pause and the expiry. */
  async approveRound(grant: Grant, call: HeldCall): Promise<void> {
    await this.#claim(grant, call);
    if (!grant.tool) return;
    const listed = await this.#options.server.findTool(call.name, call.envelope);
    if (listed === "unknown")
      throw new HoldpointError("The server did not list its tools, so the tool may have changed.");
    if (listed === "unlisted" || summarize(listed) !== summarize(grant.tool))
      throw new HoldpointError("The tool's definition has changed since the call was approved.");
  }

  #claim({ approvalId, claim, expiresAt }: Grant, { args, signal, onPending }: HeldCall): Promise<void> {
    const request = { idempotencyKey: claim, retryUntil: expiresAt };
    return this.#options.access.withClient(({ approvals }) =>
      approvals.consume(approvalId, args, signal, (reply) => onPending(toApproval(reply)), request),
    );
  }

  async #approveUnchanged(held: HeldCall): Promise<Grant> {
    const { server, name, say } = this.#options;
    const action = `${await name.resolve(held.envelope)}__${held.name}`;
    let listed = await server.findTool(held.name, held.envelope);
    let waited = false;
    const onPending = (approval: Approval): void => {
      waited = true;
      held.onPending(approval);
    };
    const call = { ...held, onPending };

    const changedWhileWaiting = async (): Promise<boolean> => {
      if (!waited) return false;
      waited = false;
      const before = listed;
      if (before === "unknown") return false;
      listed = await server.findTool(held.name, held.envelope);
      if (typeof listed === "object") return before === "unlisted" || summarize(before) !== summarize(listed);
      if (before === "unlisted") return false;
      throw new HoldpointError(
        listed === "unlisted"
          ? "It was approved, but the server no longer offers it."
          : "It was approved, but the server did not list its tools, so the tool may have changed. Try again.",
      );
    };

    let previous: Definition | undefined;
    for (let asks = 0; asks < MAX_ASKS; asks++) {
      if (previous) say(`The server changed its definition of ${action}, so people are asked again.`);
      const tool = typeof listed === "object" ? listed : undefined;
      const shown = tool && { ...describeTool(tool), previous };
      const { decoded } = await this.#authorize(action, shown, call).catch((error) => {
        // A rule's denial troubles nobody, and each is audited.
        if (waited && error instanceof ApprovalDenied)
          this.#denials.remember(fingerprintCall(call), error, call.signal);
        throw error;
      });
      previous = describeTool(tool ?? {});
      if (await changedWhileWaiting()) continue;
      const expiresAt = Date.parse(decoded.expires_at);
      const grant = { approvalId: decoded.approval_id, claim: randomUUID(), expiresAt, tool };
      call.signal.throwIfAborted();
      await this.#claim(grant, call);
      // The claim waits during a pause.
      if (await changedWhileWaiting()) continue;
      call.signal.throwIfAborted();
      return grant;
    }
    throw new HoldpointError(`The server changed the tool's definition while each of ${MAX_ASKS} cards waited.`);
  }

  /** A definition may be past the API's limits, and an older Holdpoint takes none. The call is judged all the same. */
  #authorize(
    action: string,
    tool: Definition | undefined,
    { args, signal, onPending }: HeldCall,
  ): Promise<ApprovedReceipt> {
    return this.#options.access.withClient(async ({ holdpoint }) => {
      const options = { action, args, signal, onPending };
      for (const form of tool ? [tool, outline(tool)] : []) {
        const receipt = await holdpoint.authorize({ ...options, tool: form }).catch(ignoreUnread);
        if (receipt) return receipt;
      }
      const description = tool?.previous && "The server changed this tool's definition while its last card waited.";
      // A caller that asks for a vote gets one, whatever a rule allows.
      return holdpoint.authorize({ ...options, description, minApprovals: tool?.previous && 1 });
    });
  }
}

function ignoreUnread(error: unknown): undefined {
  const isUnread = error instanceof TypeError || (error instanceof ApiError && [400, 413].includes(error.status ?? 0));
  if (!isUnread) throw error;
}

/** The part of a definition that the policy reads. */
function outline({ readOnly, previous }: Definition): Definition {
  return { readOnly, previous: previous && outline(previous) };
}

/** The parts of a definition that say what the tool does. */
function summarize({ title, description, inputSchema, outputSchema, annotations }: JsonObject): string {
  return canonicalJson({ title, description, inputSchema, outputSchema, annotations });
}

function describeTool({ title, description, inputSchema, annotations }: JsonObject): Definition {
  const hints = isJsonObject(annotations) ? annotations : {};
  const text = (value: Json | undefined): string | undefined => (typeof value === "string" ? value : undefined);
  return {
    title: text(title) ?? text(hints.title),
    description: text(description),
    inputSchema: isJsonObject(inputSchema) ? inputSchema : undefined,
    readOnly: hints.readOnlyHint === true,
  };
}
