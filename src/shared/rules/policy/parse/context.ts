import type { Environment } from "@marcbachmann/cel-js";
import type { Principal } from "../../people/person.ts";
import type { PolicyDiagnostics } from "./diagnostics.ts";
import type { PrincipalResolver } from "./parse-people.ts";

/** What reading a rule needs from the rest of the file. A default is undefined where it is at fault. */
export interface RuleParseContext {
  diagnostics: PolicyDiagnostics;
  people: PrincipalResolver;
  cel: Environment;
  defaultTimeoutMs: number | undefined;
  defaultApprovers: Principal[] | undefined;
}
