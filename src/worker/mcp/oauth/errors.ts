import { OAuthError } from "@modelcontextprotocol/client";
import { errorCode, HoldpointError } from "../../../shared/base/errors.ts";

/** Only a person can mend this. Its message completes "The server …", and names the command. */
export class LoginNeeded extends HoldpointError {
  override readonly name = "LoginNeeded";
  /** Whether the stored login has changed since, so that it is worth trying again. */
  readonly isOutdated: () => Promise<boolean>;

  constructor(server: string, why: string, isOutdated: () => Promise<boolean>) {
    super(`needs a login${why && `, because ${why}`}. An operator must run "${loginCommand(server)}"`);
    this.isOutdated = isOutdated;
  }
}

/** The SDK may have wrapped it in errors of its own. */
export function findLoginNeeded(error: unknown): LoginNeeded | undefined {
  if (error instanceof LoginNeeded) return error;
  return error instanceof Error ? findLoginNeeded(error.cause) : undefined;
}

export function loginCommand(server: string, verb: "login" | "logout" = "login"): string {
  return `holdpoint mcp ${verb} ${server.startsWith("-") ? "-- " : ""}${server.includes(" ") ? `'${server}'` : server}`;
}

/** Why a request for tokens failed, as a code. The answer's own text may quote a token, so it is left out. */
export function describeTokenFailure(error: unknown): string {
  if (error instanceof OAuthError)
    return /^HTTP \d+/.exec(error.message)?.[0] ?? (/^[a-z_]{1,40}$/.test(error.code) ? error.code : "an error");
  if (error instanceof Error && error.name === "TimeoutError") return "no answer in time";
  if (error instanceof TypeError) return errorCode(error.cause) ?? "no answer";
  return "an answer with no usable token";
}
