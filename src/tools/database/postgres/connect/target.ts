import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { type Environment, readParameters, urlError } from "./parameters.ts";
import { readServerSettings, type ServerSettings } from "./server-settings.ts";

const oneOf = <const T extends readonly string[]>(values: T, more = ""): z.ZodEnum<{ [K in T[number]]: K }> =>
  z.enum(values, `must be one of ${values.join(", ")}.${more}`);
const whole = z
  .string()
  .regex(/^\s*-?\d+\s*$/, "must be a whole number.")
  .transform(Number);
const text = z.string().optional();
const tlsVersion = oneOf(["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"]).optional();

const parametersSchema = z.object({
  ...{ host: text, hostaddr: text, port: text, dbname: text, user: text, password: text, passfile: text },
  ...{ application_name: text, fallback_application_name: text, schema: text },
  ...{ sslrootcert: text, sslcert: text, sslkey: text, sslpassword: text, sslcrl: text },
  // `no-verify` is node-postgres's name for `require`.
  sslmode: oneOf(["disable", "allow", "prefer", "require", "verify-ca", "verify-full", "no-verify"]).optional(),
  sslaccept: oneOf(["strict", "accept_invalid_certs"]).optional(),
  sslnegotiation: oneOf(["postgres", "direct"]).default("postgres"),
  ssl_min_protocol_version: tlsVersion,
  ssl_max_protocol_version: tlsVersion,
  channel_binding: oneOf(["disable", "prefer", "require"]).optional(),
  gssencmode: oneOf(["disable", "prefer"], " GSSAPI is not supported, so use TLS.").optional(),
  target_session_attrs: oneOf(["any", "read-write", "read-only", "primary", "standby", "prefer-standby"]).default(
    "any",
  ),
  load_balance_hosts: oneOf(["disable", "random"]).optional(),
  connect_timeout: whole.optional(),
  connection_limit: whole.refine((limit) => limit > 0, "must be at least 1.").optional(),
  keepalives: whole.default(1),
  keepalives_idle: whole.default(0),
});

export interface Host {
  /** What the certificate and the password file must name. */
  name: string;
  /** A name, an IP address, or the folder of a socket. */
  address: string;
  port: number;
}

/** Where and how to connect, under the names of libpq's parameters. */
export interface Target extends z.infer<typeof parametersSchema> {
  hosts: Host[];
  user: string;
  dbname: string;
  passfile: string;
  sslmode: NonNullable<z.infer<typeof parametersSchema>["sslmode"]>;
  /** Where libpq looks for the certificates that the URL does not name. */
  certificateFolder: string;
  /** A file of authorities to trust beside Node's own. */
  extraAuthorities: string | undefined;
  settings: ServerSettings;
  /** The parameters and settings that have no effect. */
  ignored: string[];
}

export function readTarget(url: string, env: Environment): Target {
  const { parameters, ignored } = readParameters(url, env);
  const parsed = parametersSchema.safeParse(Object.fromEntries(parameters));
  if (!parsed.success) throw urlError(parsed.error.issues.map(({ path, message }) => `${path} ${message}`).join(" "));
  const given = parsed.data;
  const isStrict = given.sslaccept === "strict" && given.sslmode !== "disable";
  const usual = given.sslrootcert === "system" ? "verify-full" : "prefer";
  const sslmode = isStrict ? "verify-full" : (given.sslmode ?? usual);
  if (given.sslrootcert === "system" && sslmode !== "verify-full") {
    throw urlError("sslrootcert=system proves nothing unless the name is checked. Use sslmode=verify-full.");
  }
  if (given.sslnegotiation === "direct" && ["disable", "allow", "prefer"].includes(sslmode)) {
    throw urlError("sslnegotiation=direct needs sslmode=require, verify-ca or verify-full.");
  }
  const user = given.user ?? (env.USER || userInfo().username);
  const home = env.HOME || homedir();
  const onWindows = process.platform === "win32" && env.APPDATA ? join(env.APPDATA, "postgresql") : undefined;
  const settings = readServerSettings(parameters);
  return {
    ...given,
    hosts: listHosts(given),
    user,
    dbname: given.dbname ?? user,
    passfile: given.passfile ?? (onWindows ? join(onWindows, "pgpass.conf") : join(home, ".pgpass")),
    sslmode,
    certificateFolder: onWindows ?? join(home, ".postgresql"),
    extraAuthorities: env.NODE_EXTRA_CA_CERTS,
    settings,
    ignored: [...ignored, ...settings.ignored],
  };
}

export function isSocket({ address }: Host): boolean {
  return address.startsWith("/");
}

function listHosts({ host, hostaddr, port = "" }: z.infer<typeof parametersSchema>): Host[] {
  const [names, addresses, ports] = [host?.split(","), hostaddr?.split(","), port.split(",")];
  const { length } = names ?? addresses ?? [""];
  if ((addresses && addresses.length !== length) || (ports.length > 1 && ports.length !== length)) {
    throw urlError("host, hostaddr and port list different numbers of entries. Give one port, or one for each host.");
  }
  return Array.from({ length }, (_, at) => {
    const port = Number(ports[ports.length > 1 ? at : 0] || 5432);
    if (!Number.isInteger(port) || port < 1 || port > 65_535) throw urlError("a port must be from 1 to 65535.");
    const name = names?.[at] || addresses?.[at] || "localhost";
    if (name.startsWith("@")) throw urlError("abstract sockets are not supported. Name a socket's folder, or a host.");
    return { name, address: addresses?.[at] || name, port };
  });
}
