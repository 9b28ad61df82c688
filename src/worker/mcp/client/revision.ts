import {
  Client,
  type JSONRPCMessage,
  ProtocolError,
  ProtocolErrorCode,
  type Transport,
} from "@modelcontextprotocol/client";

/** `modern` is revision 2026-07-28, which has no handshake. `legacy` is every revision that begins with `initialize`. */
export type Era = "modern" | "legacy";

/** What one worker has learnt of a server, so that only its first start has to find out. */
export interface KnownEra {
  era?: Era;
}

/**
 * A client that never sends a call again by itself. With `probeMs`, it first asks which revisions the server speaks, and
 * takes that much silence for the answer of an older one.
 */
export function createClient(probeMs: number | undefined): Client {
  return new Client(
    { name: "holdpoint", version: "1" },
    {
      versionNegotiation: probeMs === undefined ? { mode: "legacy" } : { mode: "auto", probe: { timeoutMs: probeMs } },
      capabilities: { elicitation: { form: {}, url: {} } },
      inputRequired: { autoFulfill: false },
    },
  );
}

/** Calls `onAnswer` if the probe is answered after the client has given up on it, as by a server that starts slowly. */
export function watchForLateProbeAnswer(transport: Transport, onAnswer: () => void): void {
  // The SDK sets this listener aside while it waits for the probe's answer, and then calls it before its own.
  transport.onmessage = (message: JSONRPCMessage): void => {
    const versions = "result" in message && typeof message.id === "string" && message.result.supportedVersions;
    if (Array.isArray(versions) && versions.includes("2026-07-28")) onAnswer();
  };
}

/** Whether the server turned a request down because it does not speak the request's revision. */
export function isRevisionRefused(error: unknown): boolean {
  const code = ProtocolErrorCode.UnsupportedProtocolVersion;
  if (error instanceof ProtocolError) return error.code === code;
  return error instanceof Error && new RegExp(`"code":\\s*${code}\\b`).test(error.message);
}
