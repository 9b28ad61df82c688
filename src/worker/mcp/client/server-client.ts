import { ProtocolErrorCode, type Result } from "@modelcontextprotocol/client";
import type { Logger } from "pino";
import { errorMessage, HoldpointError } from "../../../shared/base/errors.ts";
import type { JsonObject } from "../../../shared/base/json.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import {
  FREE_TOOLS,
  META_EXPECT,
  META_IDEMPOTENCY_KEY,
  META_READ_LIMITS,
  META_SHOWN,
  PREVIEW_TOOL,
  RESOLVE_TOOL,
} from "../../../shared/rules/calls/bundled-tools.ts";
import { READ_BYTES_TOOL, SAVE_UPLOAD_TOOL } from "../../../shared/rules/calls/file-transfer.ts";
import { FIND_OUTCOME_TOOL, UNDO_TOOL } from "../../../shared/rules/calls/undo-protocol.ts";
import type { McpTiming } from "../common/limits.ts";
import { qualifyToolName, splitToolName } from "../common/tool-names.ts";
import type { InputHandler, ToolCallOptions, ToolConnection, ToolInfo, ToolReply } from "../common/toolbox.ts";
import { unlessAborted, waitAtMost } from "../common/wait.ts";
import type { McpServerConfig } from "../config/server-config.ts";
import type { Credentials } from "../oauth/credentials.ts";
import { LoginNeeded } from "../oauth/errors.ts";
import { describeTransportError } from "../transports/describe-error.ts";
import { AnsweredSecrets, type SecretScrubber } from "../transports/scrub-secrets.ts";
import type { SavedSession } from "../transports/transport.ts";
import { buildArgumentHeaders } from "./argument-headers.ts";
import { readInputRound } from "./input-requests.ts";
import type { KnownEra } from "./revision.ts";
import type { CallAttempt, McpSession } from "./session.ts";
import { ServerSupervisor } from "./supervisor.ts";
import { type ListedTool, readToolList } from "./tool-list.ts";
import { parseRpcError, parseToolResult } from "./tool-reply.ts";

export interface ServerClientDependencies {
  bundled: boolean;
  log: Logger;
  timing: McpTiming;
  /** Shared by all of this worker's clients of the server. */
  known: KnownEra;
  /** For a server that may have a login. */
  credentials?: Credentials;
}

interface ServerClientState {
  /** The tools as another session listed them, which stand in until this one has. */
  known?: ReadonlyMap<string, ToolInfo>;
  saved?: SavedSession;
  /** Called as each start begins. What it returns is called if that start fails. */
  onStart?(): () => void;
}

interface SessionCallOptions extends ToolCallOptions {
  /** The only session that the call may go to. If that has ended, the call is `late`. */
  session?: McpSession;
}

/** One server's tools: the list as last seen, and calls to them. It has one session at a time. */
export class ServerClient {
  readonly supervisor: ServerSupervisor;
  readonly #config: McpServerConfig;
  readonly #deps: ServerClientDependencies;
  readonly #subject: string;
  readonly #secrets: AnsweredSecrets;
  readonly #scrub: SecretScrubber;
  /** By the server's own names. Kept while it is down. */
  #tools: ReadonlyMap<string, ToolInfo>;
  #relistAt = 0;
  /** When the latest reading of the list began. */
  #listedAt = 0;
  #relisting?: Promise<void>;
  /**
   * What `tools` waits for. All callers share each wait, and it ends once, so a hanging server cannot keep delaying
   * them.
   */
  #listWait?: Promise<unknown>;

  constructor(
    config: McpServerConfig,
    deps: ServerClientDependencies,
    { known, saved, onStart }: ServerClientState = {},
  ) {
    this.#tools = known ?? new Map();
    if (known) this.#listWait = Promise.resolve();
    this.#config = config;
    this.#deps = deps;
    this.#subject = deps.bundled ? "The bundled tool server" : `The MCP server "${config.name}"`;
    this.#secrets = new AnsweredSecrets(config);
    this.#scrub = (text) => this.#secrets.scrub(text);
    this.supervisor = new ServerSupervisor(
      config,
      {
        subject: this.#subject,
        quotesOutput: deps.bundled,
        log: deps.log,
        scrub: this.#scrub,
        timing: deps.timing,
        known: deps.known,
        credentials: deps.credentials,
        onStart,
        onOpen: (session) => this.#readTools(session),
        onToolsChanged: () => {
          this.#relistAt = 0;
        },
      },
      saved,
    );
  }

  get knownTools(): ReadonlyMap<string, ToolInfo> {
    return this.#tools;
  }

  async tools(): Promise<ToolInfo[]> {
    if (this.supervisor.missingLogin && (await this.supervisor.noticeLogin())) this.#listWait = undefined;
    const started = this.supervisor.startIfDue();
    this.#listWait ??= waitAtMost(this.#deps.timing.firstListMs, started);
    this.#relistIfDue();
    await this.#listWait;
    return [...this.#tools.values()];
  }

  async connect(name: string, signal: AbortSignal, listedAfter = 0): Promise<ToolConnection> {
    const { transport } = await unlessAborted(signal, this.#sessionWith(name));
    if (listedAfter > 0) await unlessAborted(signal, waitAtMost(this.#deps.timing.pingMs, this.#relist(listedAfter)));
    try {
      return { ...((await transport.connect?.(signal)) ?? { close() {} }), tool: this.#tools.get(name) };
    } catch (error) {
      if (error instanceof LoginNeeded) throw new HoldpointError(`${this.#subject} ${error.message}.`);
      throw new HoldpointError(
        `${this.#subject} did not take the call: ${describeTransportError(error, this.#scrub)}.`,
      );
    }
  }

  /** If the requester gave the server a secret during the call, the reply does not repeat it. */
  async call(name: string, args: JsonObject, options: SessionCallOptions): Promise<ToolReply> {
    let hasSecrets = this.#secrets.add(options.input?.secrets ?? []);
    const ask = options.onInput;
    const onInput: InputHandler | undefined =
      ask &&
      (async (question, signal) => {
        const answer = await ask(question, signal);
        hasSecrets = this.#secrets.add(answer.secrets) || hasSecrets;
        return answer;
      });
    const reply = await this.#send(name, args, { ...options, onInput });
    if (!hasSecrets || !("text" in reply)) return reply;
    const whole = "withStructured" in reply &&
      reply.withStructured && { withStructured: this.#scrub(reply.withStructured) };
    return {
      ...reply,
      text: this.#scrub(reply.text),
      ...whole,
      ...("structured" in reply && { structured: undefined }),
    };
  }

  async #send(name: string, args: JsonObject, options: SessionCallOptions): Promise<ToolReply> {
    let attempt = await this.#attempt(name, args, options);
    if (attempt.type === "stale") attempt = await this.#attempt(name, args, options);
    switch (attempt.type) {
      case "answered":
        if (attempt.result.resultType === "input_required") return this.#toInputReply(attempt.result);
        return parseToolResult(attempt.result, this.#deps);
      case "rejected":
        return parseRpcError(attempt.code, attempt.message);
      case "late":
        return attempt;
      case "unavailable":
        return { type: "unsent", text: attempt.text };
      case "stale":
      case "unsent":
        return { type: "unsent", text: `${this.#subject} ${attempt.why}.` };
      case "unanswered":
        return { type: "unknown", text: `${this.#subject} ${attempt.why}. The call may have taken effect.` };
    }
  }

  #toInputReply(result: Result): ToolReply {
    const round = readInputRound(result, this.#scrub);
    return "fault" in round
      ? { type: "error", text: `${this.#subject} ${round.fault}. The call was stopped there.` }
      : { type: "error", text: `${this.#subject} asked for input, and nobody can give it here.`, needs: round };
  }

  async #attempt(
    name: string,
    args: JsonObject,
    options: SessionCallOptions,
  ): Promise<CallAttempt | { type: "unavailable"; text: string }> {
    const { signal, idempotencyKey, expect, notAfter } = options;
    const isWrong = (session?: McpSession): boolean => options.session !== undefined && session !== options.session;
    if (isWrong(this.supervisor.current)) return { type: "late" };
    let session: McpSession;
    try {
      const opening = this.#sessionWith(name);
      if (notAfter !== undefined && !(await waitAtMost(notAfter - performance.now(), opening))) return { type: "late" };
      session = await unlessAborted(signal, opening);
      if (isWrong(session)) return { type: "late" };
    } catch (error) {
      return {
        type: "unavailable",
        text: signal?.aborted ? "The call was cancelled before it was sent." : errorMessage(error),
      };
    }

    const _meta = {
      [META_IDEMPOTENCY_KEY]: idempotencyKey,
      [META_EXPECT]: expect,
      [META_SHOWN]: options.shown,
      [META_READ_LIMITS]: options.readLimits,
    };
    const idleMs = this.#config.timeoutMs ?? this.#deps.timing.callMs;
    const totalMs = Math.max(idleMs, this.#deps.timing.longestCallMs);
    const headers = session.era === "modern" ? buildArgumentHeaders(this.#tools.get(name)?.inputSchema, args) : {};
    const { input } = options;
    if (input && session.era === "legacy")
      return { type: "unsent", why: "no longer speaks the revision in which it asked" };
    const answers = input && { inputResponses: input.responses, requestState: input.state };
    const attempt = await session.call(
      { name, arguments: args, ...answers, _meta },
      { ...options, headers },
      { idleMs, totalMs },
    );
    if (attempt.type === "rejected" && attempt.code === ProtocolErrorCode.UnsupportedProtocolVersion)
      this.supervisor.drop(session, "no longer speaks the revision that it did");
    if (attempt.type === "answered" || attempt.type === "rejected") this.supervisor.resetFailures();
    if (attempt.type === "stale") this.supervisor.drop(session, session.transport.endReason ?? "ended its session");
    if (attempt.type === "unanswered" && !signal?.aborted) this.supervisor.checkHealth(session);
    return attempt;
  }

  async #sessionWith(name: string): Promise<McpSession> {
    const session = await this.supervisor.session();
    if (this.#tools.has(name) || this.#isInternal(name)) return session;
    this.#relistIfDue();
    await this.#relisting;
    if (this.#tools.has(name)) return this.supervisor.session();
    throw new Error(`${this.#subject} has no tool named "${oneLine(name, 100)}".`);
  }

  /** Not every server announces a change. */
  async #relist(unlessAfter: number): Promise<void> {
    await this.#relisting;
    if (this.#listedAt > unlessAfter) return;
    this.#relistAt = 0;
    this.#relistIfDue();
    await this.#relisting;
  }

  #relistIfDue(): void {
    const session = this.supervisor.current;
    if (!session || this.#relisting || performance.now() < this.#relistAt) return;
    this.#relisting = this.#readTools(session)
      .catch((error: unknown) => {
        this.#deps.log.warn(
          `${this.#subject} did not list its tools: ${describeTransportError(error, this.#scrub)}. Keeping the last list.`,
        );
        this.#relistAt = performance.now() + this.#deps.timing.longestBackoffMs;
        this.supervisor.checkHealth(session);
      })
      .finally(() => {
        this.#relisting = undefined;
      });
    this.#listWait = waitAtMost(this.#deps.timing.relistMs, this.#relisting);
  }

  async #readTools(session: McpSession): Promise<void> {
    const { timing, log, bundled } = this.#deps;
    // Set first, so that a change announced while the pages are read is not forgotten.
    this.#relistAt = performance.now() + timing.listAgeMs;
    this.#listedAt = Date.now();
    const offered = await readToolList((cursor) => session.fetchToolPage(cursor, timing.startMs), log);
    const listed = [...offered.values()].filter(
      ({ name }) => !this.#isInternal(name) && !(bundled && splitToolName(name).server !== undefined),
    );
    this.#tools = new Map(listed.map((tool) => [tool.name, this.#toToolInfo(tool)]));
  }

  #toToolInfo({ readOnlyHint, ...tool }: ListedTool): ToolInfo {
    const { name, trusted } = this.#config;
    return this.#deps.bundled
      ? { ...tool, bundled: true, readOnly: FREE_TOOLS.some((free) => free === tool.name) }
      : {
          ...tool,
          name: qualifyToolName(name, tool.name),
          bundled: false,
          readOnly: trusted && readOnlyHint,
          ...(readOnlyHint && { markedReadOnly: true }),
        };
  }

  #isInternal(name: string): boolean {
    const internal = [RESOLVE_TOOL, PREVIEW_TOOL, FIND_OUTCOME_TOOL, UNDO_TOOL, SAVE_UPLOAD_TOOL, READ_BYTES_TOOL];
    return this.#deps.bundled && internal.includes(name);
  }
}
