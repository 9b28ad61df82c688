/** One thing that was checked. A warning or a failure says what to do about it. */
export interface Finding {
  level: "ok" | "warning" | "failure";
  text: string;
}

export const ok = (text: string): Finding => ({ level: "ok", text });
export const warning = (text: string): Finding => ({ level: "warning", text });
export const failure = (text: string): Finding => ({ level: "failure", text });
