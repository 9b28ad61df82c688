import type { Environment } from "@marcbachmann/cel-js";
import type { Principal } from "../../people/person.ts";
import type { Findings } from "./diagnostics.ts";
import type { People } from "./parse-people.ts";

/** What reading a rule needs from the rest of the file. A default is undefined where it is at fault. */
export interface Context {
  findings: Findings;
  people: People;
  cel: Environment;
  defaultTimeoutMs: number | undefined;
  defaultApprovers: Principal[] | undefined;
}
