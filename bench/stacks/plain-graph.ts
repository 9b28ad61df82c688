import {
  Annotation,
  type BaseCheckpointSaver,
  Command,
  END,
  interrupt,
  isInterrupted,
  START,
  StateGraph,
} from "@langchain/langgraph";
import { type Bank, type Payment, plan } from "../work.ts";

interface Message {
  role: "user" | "assistant" | "tool";
  content: string;
  payment?: Payment;
}

/** With words it starts a run, and without it resumes one as approved. Gives the answer, unless the run has paused. */
export type Advance = (id: string, words?: string) => Promise<string | undefined>;

/** The graph as LangGraph's own guide to human review builds it, with its default durability. */
export function plainGraph(bank: Bank, checkpointer: BaseCheckpointSaver): Advance {
  const messages = Annotation<Message[]>({ reducer: (all, more) => all.concat(more), default: () => [] });
  const graph = new StateGraph(Annotation.Root({ messages }))
    .addNode("planner", ({ messages }) => {
      const turn = plan(messages[0]?.content ?? "", messages.filter(({ role }) => role === "tool").length);
      return {
        messages: [
          { role: "assistant" as const, ...("answer" in turn ? { content: turn.answer } : { content: "", ...turn }) },
        ],
      };
    })
    .addNode("gate", ({ messages }) => {
      if (!interrupt(messages.at(-1)?.payment)) throw new Error("Denied.");
      return {};
    })
    .addNode("executor", ({ messages }) => ({
      messages: [{ role: "tool" as const, content: bank.pay(messages.at(-1)?.payment as Payment) }],
    }))
    .addEdge(START, "planner")
    .addConditionalEdges("planner", ({ messages }) => (messages.at(-1)?.payment ? "gate" : END))
    .addEdge("gate", "executor")
    .addEdge("executor", "planner")
    .compile({ checkpointer });

  return async (id, words) => {
    const input = words
      ? { messages: [{ role: "user" as const, content: words }] }
      : new Command<true, never, never>({ resume: true });
    const state = await graph.invoke(input, { configurable: { thread_id: id } });
    return isInterrupted(state) ? undefined : state.messages.at(-1)?.content;
  };
}
