import type { Topic } from "../../shared/store/queue/questions.ts";

/** A warning or a failure says what to do about it. "ok" is only for what was checked, and a note only says what is so. */
export interface DoctorFinding {
  level: "ok" | "note" | "warning" | "failure";
  text: string;
}

export const ok = (text: string): DoctorFinding => ({ level: "ok", text });
export const note = (text: string): DoctorFinding => ({ level: "note", text });
export const warning = (text: string): DoctorFinding => ({ level: "warning", text });
export const failure = (text: string): DoctorFinding => ({ level: "failure", text });

/** What a process finds when it checks itself. */
export interface SelfReport {
  /** `settings` is a fingerprint of those that the part was checked with. */
  parts: { name: string; settings: string; findings: DoctorFinding[] }[];
  /** What all processes that have it must agree on. */
  uses: { policy?: string; workspace?: string; database?: string };
}

export const REPORT_TOPIC: Topic<SelfReport> = { name: "report" };
