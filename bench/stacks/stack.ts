import type { Task } from "../work.ts";

/** Where a run has come to rest. `approve` resolves once the decision is durable. */
type Rest = { approve(): Promise<void> } | { answer: string };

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
