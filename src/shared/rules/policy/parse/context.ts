import type { Environment } from "@marcbachmann/cel-js";
import type { Principal } from "../../people/person.ts";
import type { PolicyDiagnostics } from "./diagnostics.ts";
import type { PrincipalResolver } from "./parse-people.ts";

/** What parsing a rule needs from the rest of the file. A default is undefined if the file gives an invalid one. */
export interface RuleParseContext {
  diagnostics: PolicyDiagnostics;
  people: PrincipalResolver;
  cel: Environment;
  defaultTimeoutMs: number | undefined;
  defaultApprovers: Principal[] | undefined;
}
