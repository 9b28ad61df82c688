import { seeded } from "./random.ts";

export const APPROVERS = ["U0ANA", "U0BEN", "U0CARA"];
export const BYSTANDER = "U0DAN";

/** How many approvers each tool needs. */
export const QUORUM = { auto: 0, gated: 1, quorum: 2 };

export const POLICY = {
  rules: Object.entries(QUORUM).map(([tool, quorum]) => ({
    tool: [`ops__${tool}`, `remote__${tool}`],
    ...(quorum === 0 ? { auto_approve: true } : { require_approval: true, min_approvals: quorum }),
  })),
};

/** The `change` of a call that is too large to be taken. */
export const OVERSIZED = "oversized";

/** Begins the name of whatever a bundled tool changes, and an undo reverses. */
export const REVERSIBLE = "reversible";

export interface PlannedCall {
  /** Its one argument, which no other call has: `change-<task>-<position>`. */
  change: string;
  tool: keyof typeof QUORUM;
  /** What the approvers will do, if they are asked. */
  approve: boolean;
}

/** The calls of task number `task`, in order. The model, the people and the checks all work it out from the seed. */
export function callsOf(seed: number, task: number): PlannedCall[] {
  const random = seeded(seed, `task ${task}`);
  return Array.from({ length: random.pick([1, 1, 2]) }, (_, position) => ({
    change: `change-${task}-${position}`,
    tool: random.pick(["auto", "auto", "gated", "gated", "quorum"] as const),
    approve: random.chance(0.75),
  }));
}

/** The planned call that a text names. */
export function callIn(seed: number, text: string): PlannedCall | undefined {
  const [, task, position] = /change-(\d+)-(\d+)/.exec(text) ?? [];
  return task ? callsOf(seed, Number(task))[Number(position)] : undefined;
}

export const taskText = (task: number) => `carry out ticket ${task}`;
export const taskIn = (text: string) => Number(/carry out ticket (\d+)/.exec(text)?.[1]);
