import pg from "pg";
import { errorCode, errorMessage, HoldpointError } from "../../../../shared/base/errors.ts";
import { readPassword } from "./password-file.ts";
import type { Host, Target } from "./target.ts";
import { listTlsAttempts, type Tls, type Verification } from "./tls.ts";

export interface Connected {
  client: pg.Client;
  host: Host;
  /** Undefined without TLS. */
  verifies: Verification | undefined;
}

/** Without `connect_timeout`, one silent host would use up the call's time before the next is tried. */
const HOST_OF_SEVERAL_SECONDS = 5;
const CAUSES: [RegExp, string][] = [
  [/^ECONNREFUSED/, "nothing listens at that host and port"],
  [/^(ENOTFOUND|EAI_AGAIN)/, "the host's name is not known"],
  [/^ENOENT/, "there is no socket in that folder"],
  [/^28P01|^08P01.*authentication failed/, "the password is wrong"],
  [/^28000.*no encryption/, "the server does not admit this role from here without TLS"],
  [/^28000.*certificate/, "the server wants a valid client certificate, in sslcert and sslkey"],
  [/^28000/, "the role does not exist, or may not log in from here"],
  [/^3D000|^08P01.*no such database/, "the database does not exist"],
  [/^53300|^08P01.*no more connections/, "the server or the role has no connection to spare"],
  [/^57P03/, "the server is starting or stopping"],
  [/^08P01.*startup parameter/, "the pooler does not take these options"],
  [/^ERR_TLS_CERT_ALTNAME/, "the server's certificate is for another host name"],
  [/^CERT_HAS_EXPIRED/, "the server's certificate has expired"],
  [/^CERT_REVOKED/, "the server's certificate is revoked"],
  [/^\w*(SELF_SIGNED|UNABLE_TO_|CERT_SIGNATURE)/, "the server's certificate is not from an authority in sslrootcert"],
  [/does not support SSL/, "the server has no TLS, which sslmode asks for"],
];

/** Connects to the first host that answers and is of the wanted kind, as libpq does. */
export async function connect(target: Target, types: pg.CustomTypesConfig, signal: AbortSignal): Promise<Connected> {
  const hosts = target.load_balance_hosts === "random" ? shuffle(target.hosts) : target.hosts;
  const seconds = target.connect_timeout ?? (hosts.length > 1 ? HOST_OF_SEVERAL_SECONDS : 0);
  const kinds = target.target_session_attrs === "prefer-standby" ? ["standby", "any"] : [target.target_session_attrs];
  const causes = new Set<string>();
  for (const [kind, host] of kinds.flatMap((kind) => hosts.map((host) => [kind, host] as const))) {
    const deadline = seconds > 0 ? AbortSignal.any([signal, AbortSignal.timeout(seconds * 1000)]) : signal;
    for (const tls of listTlsAttempts(target, host)) {
      const client = createClient(target, host, tls, types);
      const cutOff = (): void => void client.connection.stream.destroy();
      deadline.addEventListener("abort", cutOff);
      try {
        deadline.throwIfAborted();
        await logIn(client, target);
        await requireKind(client, kind);
        return { client, host, verifies: tls?.verifies };
      } catch (error) {
        cutOff();
        const wasOptional = /^(allow|prefer)$/.test(target.sslmode) && /does not support SSL/.test(errorMessage(error));
        if (!wasOptional) causes.add(deadline.aborted ? "no answer" : describeCause(error));
        if (deadline.aborted || error instanceof WrongKindError) break;
      } finally {
        deadline.removeEventListener("abort", cutOff);
      }
    }
  }
  throw connectionError([...causes].join("; "));
}

export function connectionError(cause: string): HoldpointError {
  return new HoldpointError(
    `Cannot connect to the database (${cause}). Ask the operator to check HOLDPOINT_DATABASE_URL.`,
  );
}

function createClient(target: Target, host: Host, tls: Tls | undefined, types: pg.CustomTypesConfig): pg.Client {
  let offersBinding = false;
  const client = new pg.Client({
    host: host.address,
    port: host.port,
    user: target.user,
    database: target.dbname,
    async password() {
      if (target.channel_binding === "require" && !(tls && offersBinding)) throw channelBindingError();
      const password = target.password ?? (await readPassword(target, host));
      if (password) return password;
      throw new HoldpointError("the server wants a password, and none is in the URL, PGPASSWORD or the password file");
    },
    ssl: tls?.options ?? false,
    sslnegotiation: tls ? target.sslnegotiation : "postgres",
    enableChannelBinding: tls && /^(prefer|require)$/.test(target.channel_binding ?? ""),
    application_name: target.application_name ?? target.fallback_application_name ?? "holdpoint",
    keepAlive: target.keepalives !== 0,
    keepAliveInitialDelayMillis: target.keepalives_idle * 1000,
    types,
  });
  // Given none, pg would send PGOPTIONS as it stands.
  Object.assign(Reflect.get(client, "connectionParameters"), { options: target.settings.startupOptions });
  client.connection.on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
    offersBinding = mechanisms.includes("SCRAM-SHA-256-PLUS");
  });
  // The running statement gets the error too. Without a listener, the event would end the process.
  return client.on("error", () => {});
}

async function logIn(client: pg.Client, target: Target): Promise<void> {
  let isProved = false;
  client.connection.once("authenticationSASLFinal", () => {
    isProved = true;
  });
  await client.connect();
  if (target.channel_binding === "require" && !isProved) throw channelBindingError();
}

function channelBindingError(): HoldpointError {
  return new HoldpointError("channel_binding=require needs a server that asks for a SCRAM password over TLS");
}

class WrongKindError extends HoldpointError {}

async function requireKind(client: pg.Client, kind: string): Promise<void> {
  if (kind === "any") return;
  const { rows } = await client.query<{ kinds: string }>(`
    SELECT CASE WHEN pg_is_in_recovery() THEN 'standby' ELSE 'primary' END || ' ' ||
      CASE current_setting('transaction_read_only') WHEN 'on' THEN 'read-only' ELSE 'read-write' END AS kinds`);
  if (!rows[0]?.kinds.includes(kind)) throw new WrongKindError(`a server is not ${kind}, as target_session_attrs asks`);
}

/** In our own words, since the error's would name the host and the user. */
function describeCause(error: unknown): string {
  if (error instanceof HoldpointError) return error.message;
  const code = errorCode(error);
  return CAUSES.find(([pattern]) => pattern.test(`${code} ${errorMessage(error)}`))?.[1] ?? code ?? "refused";
}

function shuffle<T>(items: T[]): T[] {
  const ranked = items.map((item) => ({ item, rank: Math.random() }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
