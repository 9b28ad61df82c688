import type { ToolRunnableConfig } from "@langchain/core/tools";
import { canonicalJson } from "../../shared/base/wire/canonical.ts";
import type { CallIdentity } from "../adapters/one-approval.ts";

type Message = { id?: string; tool_calls?: { id?: string }[] };

/** What LangGraph keeps for one execution of one node, retries included. */
interface Scratchpad {
  currentTaskInput?: Message[] | { messages?: unknown };
  interruptCounter: number;
  resume: unknown[];
  nullResume?: unknown;
}

export interface GraphCall {
  identity: CallIdentity;
  /** After this, the same call in the same execution of the node is a retry on purpose, and needs a new approval. */
  markStarted(): void;
}

/** Shared by all adapters, since one gated tool may wrap another. An entry lives as long as its node's execution. */
const STARTS = new WeakMap<Scratchpad, Map<string, number>>();

/** A call is known by the messages that led to it, which stay the same when a checkpoint is forked for a replay. */
export function identifyToolCall(name: string, config: ToolRunnableConfig = {}): GraphCall | undefined {
  const { id, name: called, args } = config.toolCall ?? {};
  // A tool that is invoked by another inherits the other's call.
  if (!id || called !== name) return undefined;
  const state = scratchpadOf(config)?.currentTaskInput;
  const held = Array.isArray(state) ? state : state?.messages;
  const messages: Message[] = Array.isArray(held) ? held : [];
  const at = messages.findLastIndex((message) => message?.tool_calls?.some((call) => call.id === id));
  const history = messages.slice(0, at + 1).map((message) => message?.id);
  return history.length > 0 && history.every(Boolean)
    ? identify([history, id, name, args], config)
    : identifyInNode([id, name, args], config);
}

/** A node's namespace holds an id that is derived from the checkpoint. */
export function identifyInNode(subject: CallIdentity, config: ToolRunnableConfig = {}): GraphCall | undefined {
  return identify([config.configurable?.checkpoint_ns, ...subject], config);
}

/** Without a thread there is no checkpoint to resume, and each call stands alone. */
function identify(subject: CallIdentity, config: ToolRunnableConfig): GraphCall | undefined {
  const [thread, scratchpad] = [config.configurable?.thread_id, scratchpadOf(config)];
  if (thread === undefined || !scratchpad) return undefined;
  // A tool that calls `interrupt` runs from its start again for each answer, and is approved again for each.
  const { interruptCounter, resume, nullResume } = scratchpad;
  const answers = interruptCounter >= 0 ? interruptCounter + 1 : resume.length + (nullResume === undefined ? 0 : 1);

  const starts = STARTS.get(scratchpad) ?? new Map<string, number>();
  STARTS.set(scratchpad, starts);
  const key = canonicalJson(subject);
  const count = starts.get(key) ?? 0;
  return { identity: [`${thread}`, subject, answers, count], markStarted: () => void starts.set(key, count + 1) };
}

function scratchpadOf(config: ToolRunnableConfig): Scratchpad | undefined {
  return config.configurable?.__pregel_scratchpad;
}
