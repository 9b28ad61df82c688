/** One thing that was checked. A warning or a failure says what to do about it. */
export interface DoctorFinding {
  level: "ok" | "warning" | "failure";
  text: string;
}

export const ok = (text: string): DoctorFinding => ({ level: "ok", text });
export const warning = (text: string): DoctorFinding => ({ level: "warning", text });
export const failure = (text: string): DoctorFinding => ({ level: "failure", text });
