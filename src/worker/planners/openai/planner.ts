import { setTimeout as sleep } from "node:timers/promises";
import prettyMs from "pretty-ms";
import type { Message, Usage } from "../../../shared/rules/runs/message.ts";
import { type Plan, type Planner, PlannerError, type PlanRequest } from "../planner.ts";
import { createModelClient, type ModelServerSettings, type SendChatRequest } from "./client.ts";
import { estimateTokens } from "./fit-context.ts";
import type { ServerQuirk } from "./quirks.ts";
import { restoreCalls } from "./reply.ts";
import { buildChatRequest } from "./request.ts";
import { CUT_OFF_PROMPT } from "./system-prompt.ts";
import { createToolAliases } from "./tool-names.ts";

/** Small and current, and takes tools on Chat Completions with no other parameter. */
export const DEFAULT_MODEL = "gpt-5.4-mini";

const DEFAULT_TIMEOUT_MS = 120_000;
const DEFAULT_CONTEXT_TOKENS = 128_000;
/** The rest of the context is left for the reply. */
const REQUEST_SHARE = 0.75;
const MAX_TOOLS = 128;
const MAX_ATTEMPTS = 5;
/** Fewer, because each one costs the whole time-out. */
const MAX_TIMEOUTS = 2;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

type RetryWait = (ms: number, signal: AbortSignal) => Promise<void>;

export interface OpenAiOptions {
  /** Empty or absent for a server that wants none. */
  apiKey?: string | undefined;
  baseUrl: string;
  model: string;
  /** For one request, from connecting to the last byte of the reply. */
  timeoutMs?: number | undefined;
  /** The model's context window. */
  contextTokens?: number | undefined;
  /** Spends the pause between two attempts. */
  wait?: RetryWait;
}

interface ModelState {
  name: string;
  contextTokens: number;
  send: SendChatRequest;
  wait: RetryWait;
  /** Facts about the server, not about a conversation: a worker that lacks one learns it from one refused request. */
  quirks: Set<ServerQuirk>;
}

/** Throws a `ConfigError` if the key or the URL cannot be used. Once `signal` aborts, `plan` rejects with its reason. */
export function createOpenAiPlanner(options: OpenAiOptions): Planner {
  const server: ModelServerSettings = {
    apiKey: options.apiKey?.trim() ?? "",
    baseUrl: options.baseUrl.trim(),
    model: options.model,
    timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
  };
  const model: ModelState = {
    name: options.model,
    contextTokens: options.contextTokens ?? DEFAULT_CONTEXT_TOKENS,
    send: createModelClient(server),
    wait: options.wait ?? pause,
    quirks: new Set(),
  };
  return { name: model.name, plan: (request) => plan(model, request) };
}

async function plan(model: ModelState, { messages, tools, briefing, signal }: PlanRequest): Promise<Plan> {
  if (tools.length > MAX_TOOLS) {
    throw new PlannerError(
      `The model can be offered ${MAX_TOOLS} tools at most, and there are ${tools.length}. ` +
        "Take a server out of the file that HOLDPOINT_MCP_CONFIG names.",
    );
  }
  const names = createToolAliases(tools.map((tool) => tool.name));
  const usage: Usage = { inputTokens: 0, outputTokens: 0 };
  const giveUp = (content: string): Plan => ({ content, calls: [], usage, gaveUp: true });
  let conversation: Message[] = messages;
  let budget = model.contextTokens * REQUEST_SHARE;
  let tooLong = Number.POSITIVE_INFINITY;
  let failures = 0;
  let timeouts = 0;
  let wasCutOff = false;

  for (;;) {
    const quirks = [...model.quirks];
    const request = buildChatRequest({ model: model.name, briefing, conversation, tools, names, budget, quirks });
    const size = estimateTokens(request);
    if (size >= tooLong) {
      throw new PlannerError(
        "The task does not fit the model's context, even with tool output clipped. Shorten the task, " +
          "offer fewer tools, or set OPENAI_MODEL to a model with a larger context.",
        usage,
      );
    }

    const result = await model.send(request, signal);
    usage.inputTokens += result.usage.inputTokens;
    usage.outputTokens += result.usage.outputTokens;

    switch (result.type) {
      case "reply":
        return { content: result.content, calls: restoreCalls(result.calls, names, messages), usage };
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
        tooLong = size;
        budget = Math.min(budget, size) / 2;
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
