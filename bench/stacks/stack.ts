import type { Bank, Task } from "../work.ts";

/** Where a run has come to rest. `approve` resolves once the decision is durable. */
export type Rest = { approve(): Promise<void> } | { answer: string };

/** Stores the task. What it gives waits for the run's next rest, each time it is called. */
export type Submit = (task: Task) => Promise<() => Promise<Rest>>;

export interface Stack {
  submit: Submit;
  close(): Promise<void>;
}

export interface Stores {
  redisUrl: string;
  postgresUrl: string;
}

export const AT_ONCE = 32;

export const STACKS = {
  holdpoint: { title: "Holdpoint", load: () => import("./holdpoint.ts") },
  langgraph: { title: "LangGraph, Postgres, BullMQ", load: () => import("./langgraph.ts") },
  dbos: { title: "DBOS", load: () => import("./dbos.ts") },
  floor: { title: "Bare graph in memory", load: () => import("./floor.ts") },
} satisfies Record<string, { title: string; load(): Promise<{ open(bank: Bank, stores: Stores): Promise<Stack> }> }>;

export type StackName = keyof typeof STACKS;
