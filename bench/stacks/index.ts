import type { Bank } from "../work.ts";
import type { Stack, Stores } from "./stack.ts";

export const STACKS = {
  holdpoint: { title: "Holdpoint", load: () => import("./holdpoint.ts") },
  langgraph: { title: "LangGraph, Postgres, BullMQ", load: () => import("./langgraph.ts") },
  dbos: { title: "DBOS", load: () => import("./dbos.ts") },
  floor: { title: "Bare graph in memory", load: () => import("./floor.ts") },
} satisfies Record<string, { title: string; load(): Promise<{ open(bank: Bank, stores: Stores): Promise<Stack> }> }>;

export type StackName = keyof typeof STACKS;
