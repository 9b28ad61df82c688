import { setTimeout as sleep } from "node:timers/promises";
import prettyMs from "pretty-ms";
import type { Message, Usage } from "../../../shared/rules/runs/message.ts";
import { type Plan, type Planner, PlannerError, type PlanRequest } from "../planner.ts";
import { createModelClient, type ModelServerSettings, type SendRequest } from "./client.ts";
import { describeCutPrompt, wasPromptCut } from "./cut-prompt.ts";
import { estimateTokens } from "./fit-context.ts";
import { checkCallCount } from "./limits.ts";
import type { ServerQuirk } from "./quirks.ts";
import { restoreCalls } from "./reply.ts";
import { buildRequest } from "./request.ts";
import { CUT_OFF_PROMPT, PREAMBLE_PROMPT, TEXT_CALL_PROMPT } from "./system-prompt.ts";
import { readTextCalls } from "./text-calls.ts";
import { createToolAliases } from "./tool-names.ts";

/** Small and current, and takes tools on both APIs. */
export const DEFAULT_MODEL = "gpt-5.4-mini";

const DEFAULT_TIMEOUT_MS = 120_000;
const DEFAULT_CONTEXT_TOKENS = 128_000;
/** The rest of the context is left for the reply. */
const REQUEST_SHARE = 0.75;
const MAX_ATTEMPTS = 5;
/** Fewer, because each one costs the whole time-out. */
const MAX_TIMEOUTS = 2;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

const TOO_LONG =
  "The task does not fit the model's context, even with tool output clipped. Shorten the task, " +
  "offer fewer tools, or set OPENAI_MODEL to a model with a larger context.";
const TEXT_CALL_TWICE =
  "The model wrote a tool call as text instead of making it, twice, so that call did not run. " +
  "Check that OPENAI_MODEL can call tools, and that its server has tool calling turned on.";

type RetryWait = (ms: number, signal: AbortSignal) => Promise<void>;

export interface OpenAiOptions {
  /** Empty or absent for a server that wants none. */
  apiKey?: string | undefined;
  baseUrl: string;
  /** By default `responses` at OpenAI's own address, and `chat` at any other. */
  api?: ModelServerSettings["api"] | undefined;
  model: string;
  /** For all the turns of one run. */
  maxTokens?: number | undefined;
  /** For one request, from connecting to the last byte of the reply. */
  timeoutMs?: number | undefined;
  /** The model's context window. */
  contextTokens?: number | undefined;
  /** Spends the pause between two attempts. */
  wait?: RetryWait;
}

interface ModelState {
  name: string;
  api: ModelServerSettings["api"];
  /** OpenAI refuses a request that is too long. Another server may cut it. */
  mayCutPrompts: boolean;
  contextTokens: number;
  maxTokens: number;
  send: SendRequest;
  wait: RetryWait;
  /** Facts about the server, not about a conversation: a worker that lacks one learns it from one refused request. */
  quirks: Set<ServerQuirk>;
}

/** Throws a `ConfigError` if the key or the URL cannot be used. Once `signal` aborts, `plan` rejects with its reason. */
export function createOpenAiPlanner(options: OpenAiOptions): Planner {
  const isOpenAi = /^https:\/\/([\w-]+\.)?api\.openai\.com(:443)?(\/|$)/i.test(options.baseUrl.trim());
  const server: ModelServerSettings = {
    api: options.api ?? (isOpenAi ? "responses" : "chat"),
    apiKey: options.apiKey?.trim() ?? "",
    baseUrl: options.baseUrl.trim(),
    model: options.model,
    timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
  };
  const model: ModelState = {
    name: options.model,
    api: server.api,
    mayCutPrompts: !isOpenAi,
    maxTokens: options.maxTokens ?? Number.POSITIVE_INFINITY,
    contextTokens: options.contextTokens ?? DEFAULT_CONTEXT_TOKENS,
    send: createModelClient(server),
    wait: options.wait ?? pause,
    quirks: new Set(),
  };
  return { name: model.name, plan: (request) => plan(model, request) };
}

async function plan(model: ModelState, turn: PlanRequest): Promise<Plan> {
  const { messages, tools, briefing, usedTokens = 0, signal } = turn;
  const isTool = (name: string): boolean => tools.some((tool) => tool.name === names.fromWire(name));
  const names = createToolAliases(tools.map((tool) => tool.name));
  const usage: Usage = { inputTokens: 0, outputTokens: 0 };
  const giveUp = (content: string): Plan => ({ content, calls: [], usage, gaveUp: true });
  let conversation: Message[] = messages;
  let budget = model.contextTokens * REQUEST_SHARE;
  let { reasoning } = turn;
  let tooLong = { size: Number.POSITIVE_INFINITY, reason: TOO_LONG };
  let failures = 0;
  let timeouts = 0;
  let wasCutOff = false;
  let wroteCall = false;
  let stoppedEarly = false;

  for (;;) {
    const spent = usedTokens + usage.inputTokens + usage.outputTokens;
    const tokensLeft = model.maxTokens - spent;
    if (tokensLeft <= 0)
      throw new PlannerError(outOfTokens(spent, model.maxTokens), spent > usedTokens ? usage : undefined);
    const quirks = [...model.quirks];
    const parts = { briefing, conversation, reasoning, tools, names, budget, tokensLeft, quirks };
    const request = buildRequest({ model: model.name, api: model.api, ...parts });
    const size = estimateTokens(request);
    if (size >= tooLong.size) throw new PlannerError(tooLong.reason, usage);

    const result = await model.send(request, signal);
    const { inputTokens, outputTokens } = result.usage;
    const isReply = result.type === "reply" || result.type === "cut_off";
    // The limit must hold on a server that counts nothing, too.
    const isEstimated = isReply && inputTokens + outputTokens === 0 && Number.isFinite(model.maxTokens);
    usage.inputTokens += isEstimated ? size : inputTokens;
    usage.outputTokens += isEstimated ? estimateTokens(result) : outputTokens;

    if (model.mayCutPrompts && wasPromptCut(request, inputTokens)) {
      // The model may not have seen its instructions or the task, so its reply is not used.
      tooLong = { size, reason: describeCutPrompt(inputTokens) };
      budget = Math.min(budget / 2, size / 2, inputTokens * 2);
      continue;
    }
    switch (result.type) {
      case "reply": {
        if (result.isPreamble && !stoppedEarly) {
          stoppedEarly = true;
          conversation = [...messages, { role: "system", content: PREAMBLE_PROMPT }];
          break;
        }
        const written = result.calls.length > 0 ? undefined : readTextCalls(result.content, isTool, messages);
        if (written !== "unclear" && !checkCallCount(written?.length ?? 0)) {
          const calls = restoreCalls(written ?? result.calls, tools, names, messages);
          return { content: written ? "" : result.content, calls, usage, reasoning: result.reasoning };
        }
        if (wroteCall) return giveUp(TEXT_CALL_TWICE);
        wroteCall = true;
        conversation = [...messages, { role: "system", content: TEXT_CALL_PROMPT }];
        break;
      }
      case "refused":
        return giveUp(result.reason);
      case "fatal":
        throw new PlannerError(result.reason, usage);
      case "cut_off":
        if (wasCutOff) return giveUp(cutOffTwice(result.content));
        wasCutOff = true;
        conversation = [...messages, { role: "system", content: CUT_OFF_PROMPT }];
        break;
      case "too_long":
        tooLong = { size, reason: TOO_LONG };
        budget = Math.min(budget, size) / 2;
        break;
      case "reasoning_refused":
        // As after a change of account. The calls and their results say enough to go on.
        if (!reasoning?.size) throw new PlannerError(result.reason, usage);
        reasoning = undefined;
        break;
      case "quirk":
        if (quirks.includes(result.quirk)) throw new PlannerError(result.reason, usage);
        model.quirks.add(result.quirk);
        break;
      case "passing": {
        failures += 1;
        if (result.timedOut) timeouts += 1;
        if (failures === MAX_ATTEMPTS || timeouts === MAX_TIMEOUTS) {
          throw new PlannerError(`${result.reason} Holdpoint tried ${failures} times. ${result.remedy}`, usage);
        }
        const ms = result.retryAfterMs ?? backoff(failures);
        if (ms > LONGEST_WAIT_MS) {
          throw new PlannerError(`${result.reason} Try again in ${prettyMs(ms, { verbose: true })}.`, usage);
        }
        await model.wait(ms, signal);
        break;
      }
      default:
        return result satisfies never;
    }
  }
}

function outOfTokens(spent: number, limit: number): string {
  const [used, most] = [spent, limit].map((count) => count.toLocaleString("en-US"));
  return `I stopped after using ${used} tokens, since a run may use ${most}. Try a smaller task, or ask an operator to raise \`HOLDPOINT_MAX_TOKENS\`.`;
}

function cutOffTwice(partial: string): string {
  const reason = "The model's reply was cut off at its length limit, twice. Ask for less at a time.";
  return partial ? `${reason} This is the unfinished reply:\n\n${partial}` : reason;
}

/** With jitter, so that workers that failed together do not come back together. */
function backoff(failures: number): number {
  return FIRST_BACKOFF_MS * 2 ** (failures - 1) * (1 - Math.random() / 4);
}

async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => signal.throwIfAborted());
}
