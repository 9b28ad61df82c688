import { SdkHttpError } from "@modelcontextprotocol/client";
import { errorMessage } from "../../../shared/base/errors.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import type { SecretScrubber } from "./scrub-secrets.ts";

/** A failure of the SDK or the network in one short line, safe to log and to show. */
export function describeTransportError(error: unknown, scrub: SecretScrubber): string {
  // fetch says only "fetch failed", and keeps the reason in `cause`.
  const reason = error instanceof TypeError && error.cause ? error.cause : error;
  const message = errorMessage(reason).replace(/^Error POSTing to endpoint: /, "");
  const detail = oneLine(scrub(message), 300).replace(/\.$/, "");
  const status = error instanceof SdkHttpError ? error.status : 0;
  if (status <= 0) return detail;
  return `HTTP ${status}${detail && ` (${detail})`}${suggestRemedy(status)}`;
}

function suggestRemedy(status: number): string {
  if (status === 401 || status === 403) return '. Check the credentials in its "headers"';
  if (status === 404 || status === 405)
    return '. Check that its "url" is a streamable HTTP endpoint, not a legacy SSE one';
  return "";
}
