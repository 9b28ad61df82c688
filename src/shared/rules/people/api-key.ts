import type { Person } from "./person.ts";

export const API_KEY_SCOPES = ["approvals", "runs", "calls"] as const;
export type ApiKeyScope = (typeof API_KEY_SCOPES)[number];

/** Tools can read files and tables unasked, so a key gets them only where that is spelled out. */
export const DEFAULT_SCOPES: ApiKeyScope[] = ["approvals"];

/** Each finishes the sentence "With the key it can …". */
export const SCOPE_POWERS: Record<ApiKeyScope, string> = {
  approvals: "ask for approvals",
  runs: "give the agent tasks",
  calls: "call the tools, which can read your files and database without asking",
};

/** Only the key's hash is stored. No scope lets it decide anything. */
export interface ApiKey {
  id: string;
  name: string;
  hash: string;
  /** The requester of all that is asked with it. */
  owner: Person;
  scopes: ApiKeyScope[];
  createdAt: number;
  revokedAt?: number;
}

export function whyNotKeyName(name: string): string | undefined {
  return /^.{1,80}$/.test(name) ? undefined : "A key's name is one line of 1 to 80 characters.";
}
