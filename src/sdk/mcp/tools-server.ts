import { type CallToolResult, Server, type ServerContext, type Tool } from "@modelcontextprotocol/server";
import type { CallReply } from "../../shared/base/wire/api.ts";
import { sha256 } from "../../shared/base/wire/canonical.ts";
import { hasCallEnded } from "../calls-api.ts";
import { toExactJson } from "../copy-values.ts";
import { withDeadline } from "../deadline.ts";
import { ApiError, ApprovalDenied, ApprovalTimeout } from "../errors.ts";
import { describeWait } from "../request.ts";
import type { ApiClients, ApiKeyProvider } from "./api-key-provider.ts";
import { describeRefusal, fingerprintCall, type ToolCall, toToolError } from "./messages.ts";
import { ProgressReporter } from "./progress-reporter.ts";
import { RecentDenials } from "./recent-denials.ts";
import type { UnansweredCalls } from "./unanswered-calls.ts";

/** A client that takes no progress gives up after a minute, and may not say so. */
const LONGEST_SILENCE_MS = 50_000;
/** A cancellation that comes this soon after an answer crossed it on the way. */
const CROSSING_MS = 2_000;

const CALL_AGAIN = "Call the tool again with exactly the same arguments to go on waiting. It will not run twice.";
const INSTRUCTIONS = `These tools run behind Holdpoint, and some calls wait for people to approve them. A call that times out is not lost. ${CALL_AGAIN}`;
const EARLIER =
  "From Holdpoint: this is the outcome of your earlier, identical call, whose answer did not reach you. Nothing ran a second time. Call again only if you want it to.";

type McpRequest = ServerContext["mcpReq"];

/** Offers the worker's tools over MCP. A call outlives its request: sent again before its outcome was given, it is the same call. */
export class ToolsServer {
  readonly #access: ApiKeyProvider;
  readonly #unanswered: UnansweredCalls;
  readonly #say: (line: string) => void;
  readonly #denials = new RecentDenials();
  readonly #justAnswered = new Map<unknown, () => void>();

  constructor(access: ApiKeyProvider, unanswered: UnansweredCalls, say: (line: string) => void) {
    this.#access = access;
    this.#unanswered = unanswered;
    this.#say = say;
  }

  create(version: string): Server {
    const capabilities = { tools: { listChanged: true } };
    const server = new Server({ name: "holdpoint", version }, { capabilities, instructions: INSTRUCTIONS });
    server.setRequestHandler("tools/list", async (_, { mcpReq }) => ({ tools: await this.#list(mcpReq.signal) }));
    server.setRequestHandler("tools/call", async ({ params }, { mcpReq }) => {
      try {
        const call = { name: params.name, args: toExactJson(params.arguments ?? {}, "args") };
        return await this.#access.withClient((clients) =>
          this.#denials.unlessDenied(fingerprintCall(call), mcpReq.signal, () => this.#call(clients, call, mcpReq)),
        );
      } catch (error) {
        return toToolError(describeRefusal(error));
      }
    });
    // Without a key there was no list to give.
    this.#access.onKeyGranted = () => void server.sendToolListChanged().catch(() => {});
    return server;
  }

  /** If the request has just been answered, the client did not see that answer. */
  noteCancellation(id: unknown): void {
    this.#justAnswered.get(id)?.();
  }

  async #list(signal: AbortSignal): Promise<Tool[]> {
    const tools = await this.#access.withClient(({ calls }) => calls.listTools(signal));
    return tools.map(({ name, title, description, input_schema, read_only }) => ({
      ...{ name, title, description },
      inputSchema: { ...input_schema, type: "object" },
      annotations: { readOnlyHint: read_only },
    }));
  }

  async #call({ calls, identity }: ApiClients, call: ToolCall, request: McpRequest): Promise<CallToolResult> {
    const name = sha256(identity + fingerprintCall(call));
    const { key, isRepeat } = this.#unanswered.begin(name);
    const progress = new ProgressReporter(request._meta?.progressToken, ({ method, params }) => {
      request.notify({ method, params }).catch(() => {});
    });
    let opened: CallReply | undefined;
    let waiting: string | undefined;
    const onPending = ({ approval, url, paused }: CallReply): void => {
      waiting = describeWait({ url: approval?.url ?? url, paused });
      this.#say(waiting);
      progress.repeat(waiting);
    };

    try {
      const limits = {
        signal: request.signal,
        timeoutMs: progress.token === undefined ? LONGEST_SILENCE_MS : Infinity,
      };
      const timedOut = (ms: number): Error => new ApprovalTimeout(ms, undefined);
      const ended = await withDeadline(limits, timedOut, async (signal) => {
        opened = await calls.open({ tool: call.name, args: call.args }, key, signal);
        return calls.waitForEnd(opened, signal, onPending);
      });
      request.signal.throwIfAborted();
      this.#unanswered.forget(name, key);
      // A rule's denial has no approval, and troubles nobody.
      if (ended.status === "denied" && ended.approval) {
        const denial = new ApprovalDenied(ended.error ?? "", ended.approval.id, ended.approval.receipt);
        this.#denials.remember(fingerprintCall(call), denial, request.signal);
      }
      this.#justAnswered.set(request.id, () => this.#unanswered.keep(name, key));
      setTimeout(() => this.#justAnswered.delete(request.id), CROSSING_MS).unref();
      return toResult(ended, isRepeat && opened !== undefined && hasCallEnded(opened));
    } catch (error) {
      if (error instanceof ApprovalTimeout) return toToolError(`It has not ended yet. ${waiting ?? ""}\n${CALL_AGAIN}`);
      if (request.signal.aborted || opened || isRepeat || !wasRefused(error))
        return toToolError(`It is not known how the call stands. ${(error as Error).message}\n${CALL_AGAIN}`);
      this.#unanswered.forget(name, key);
      throw error;
    } finally {
      progress.stop();
    }
  }
}

/** Whether Holdpoint itself said no to a request, so that no call was opened. */
function wasRefused(error: unknown): boolean {
  return !(error instanceof ApiError) || (error.status !== undefined && error.status < 500);
}

function toResult({ status, result = "", note, error = "" }: CallReply, isEarlier: boolean): CallToolResult {
  const texts = [status === "completed" ? result : error];
  if (note) texts.push(`From Holdpoint: ${note}`);
  if (isEarlier && status === "completed") texts.push(EARLIER);
  return { content: texts.map((text) => ({ type: "text", text })), ...(status !== "completed" && { isError: true }) };
}
