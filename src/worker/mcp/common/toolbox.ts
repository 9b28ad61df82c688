import type { Dispatcher } from "undici";
import type { JsonObject } from "../../../shared/base/json.ts";
import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import type { ServerQuestion } from "../../../shared/rules/approvals/server-question.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import type { PreviewPart } from "../../../shared/rules/calls/preview.ts";
import type { WorkerAnswer, WorkerQuestion } from "../../../shared/rules/calls/undo-protocol.ts";
import type { ReadLimits } from "../../../shared/rules/policy/ruling.ts";
import type { Run } from "../../../shared/rules/runs/run.ts";
import type { Step, TracedStep } from "../../../shared/rules/runs/step.ts";

export interface ToolInfo {
  /** A bundled tool's own name, or `<server>__<tool>`. */
  name: string;
  title?: string;
  description: string;
  inputSchema: JsonObject;
  bundled: boolean;
  /** One of the bundled free tools, or hinted so by a server that the MCP file trusts. */
  readOnly: boolean;
  /** Another server hints that it is read-only, trusted or not. Rules with `read_only` match on this. */
  markedReadOnly?: true;
  /** Changes with its other annotations and its output schema, if it has any. */
  restDigest?: string;
}

/** A connection that is already open, so that a call can be sent at once. Whoever opened it closes it. */
export interface ToolConnection {
  dispatcher?: Dispatcher;
  /** As the session that will take the call lists it. */
  tool?: ToolInfo;
  close(): void;
}

export type QuestionHandler = (question: WorkerQuestion) => Promise<WorkerAnswer>;

export interface InputResponse {
  action: "accept" | "decline" | "cancel";
  content?: JsonObject;
}

/** `secrets` are those of the response's values that must not come back in a result or a log. */
export interface InputAnswer {
  response: InputResponse;
  secrets: string[];
}

/** Answers a question that a server asks on an open connection. `signal` aborts when it no longer waits. */
export type InputHandler = (question: ServerQuestion, signal: AbortSignal) => Promise<InputAnswer>;

/** What a server of revision 2026-07-28 needs before it goes on with a call. It wants `state` back as it is. */
export interface InputRound {
  questions: { key: string; question: ServerQuestion }[];
  state?: string;
}

/** What a call is sent again with. `secrets` are those of all its rounds. */
export interface CallAnswers {
  responses: Record<string, InputResponse>;
  state?: string;
  secrets: string[];
}

export interface ToolCallOptions {
  input?: CallAnswers;
  onInput?: InputHandler;
  idempotencyKey?: string;
  /** The digest that a bundled tool's target must still have. */
  expect?: string;
  /** The effect that people were last shown. */
  shown?: Effect;
  /** Answers what the bundled server asks while it works on the call. */
  onQuestion?: QuestionHandler;
  /** What a bundled tool must leave out of its result or its preview. */
  readLimits?: ReadLimits;
  /** A `performance.now()` time, checked just before sending. Past it the call is not sent. */
  notAfter?: number;
  signal?: AbortSignal;
  /** From `connect`. */
  connection?: ToolConnection;
}

export type ToolReply =
  /** `withStructured` is the text and the structured content together, if the second adds anything to the first. */
  | { type: "ok"; text: string; structured?: JsonObject; withStructured?: string }
  /**
   * The server answered that the call failed, after making `made` of the changes that it had saved. With `needs`, it will
   * go on if the call is sent again with that input.
   */
  | { type: "error"; text: string; withStructured?: string; made?: number; needs?: InputRound }
  /** The target no longer had the expected digest. Nothing was done. */
  | { type: "drift" }
  /** `notAfter` had passed, the session had just ended, or the bundled server's question went unanswered. Nothing was done. */
  | { type: "late" }
  /** The server could not be reached. Nothing was sent. */
  | { type: "unsent"; text: string }
  /** Sent, with no answer: a time-out, an abort, or a server that died. It may have taken effect. */
  | { type: "unknown"; text: string };

/** A run's trace, which is where its sessions are remembered. */
export interface RunTrace {
  readonly run: Run;
  readonly steps: readonly TracedStep[];
  readonly cancelled: AbortSignal;
  record(steps: readonly Step[]): Promise<void>;
}

/** Whether the policy now denies a call that the run has made, so that it must not be replayed. */
export type IsDenied = (call: GatedCall) => boolean;

/** The earlier calls that may decide a call's target, for its approver. They cannot change while the run waits. */
export interface SessionPreview {
  parts: PreviewPart[];
}

/** Every tool of every MCP server. A call is sent at most once: nothing here retries one. */
export interface Toolbox {
  /**
   * Starts servers that are not running. Leaves out the bundled server's own tools, such as `preview_call`. If the
   * `wanted` tool is not known yet, it waits for that tool's server to start.
   */
  list(wanted?: string): Promise<ToolInfo[]>;
  /**
   * Starts a tool's server and connects to it, so that a call can be sent at once. It returns a fault and never throws.
   * The server's tools are listed again, unless that was last done after the time `listedAfter`.
   */
  connect(name: string, signal: AbortSignal, listedAfter?: number): Promise<ToolConnection | { fault: string }>;
  /** Never throws. */
  call(name: string, args: JsonObject, options?: ToolCallOptions): Promise<ToolReply>;
  /** Starts a server of the MCP file, and says why that failed if it did. */
  checkServer(server: string): Promise<string | undefined>;
  /** For each server whose tools are out of reach for want of a login, a sentence that names the command to run. */
  listMissingLogins?(): Map<string, string>;
  /**
   * The same tools, called in the run's own sessions. Close it when this worker stops working on the run. It throws
   * `RetryLater` while another worker may have a session that this one cannot recreate. Its `list`, `call` and
   * `previewSession` throw if a cancellation or `stopping` ends a wait for a turn at a server.
   */
  forRun(trace: RunTrace, stopping: AbortSignal, isDenied: IsDenied): Toolbox;
  /** Only a run's toolbox has sessions. A fault means that a call to this tool would not be sent. */
  previewSession?(name: string): Promise<SessionPreview | { fault: string } | undefined>;
  close(): Promise<void>;
}
