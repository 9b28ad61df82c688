import { MemorySaver } from "@langchain/langgraph";
import { type Bank, wordsOf } from "../work.ts";
import { plainGraph } from "./plain-graph.ts";
import type { Stack } from "./stack.ts";

/** What LangGraph itself costs. Nothing is durable. */
export async function open(bank: Bank): Promise<Stack> {
  const advance = plainGraph(bank, new MemorySaver());
  return {
    async submit(task) {
      let underWay = advance(task.id, wordsOf(task));
      const approve = async (): Promise<void> => {
        underWay = advance(task.id);
      };
      return () => underWay.then((answer) => (answer ? { answer } : { approve }));
    },
    async close() {},
  };
}
