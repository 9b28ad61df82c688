import { HoldpointError } from "../../../../shared/base/errors.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

/** The parameters of libpq that we follow, each with the variable that gives its default. */
const VARIABLES: Readonly<Record<string, string>> = {
  host: "PGHOST",
  hostaddr: "PGHOSTADDR",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  passfile: "PGPASSFILE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  target_session_attrs: "PGTARGETSESSIONATTRS",
  load_balance_hosts: "PGLOADBALANCEHOSTS",
  channel_binding: "PGCHANNELBINDING",
  gssencmode: "PGGSSENCMODE",
  sslmode: "PGSSLMODE",
  sslnegotiation: "PGSSLNEGOTIATION",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslcrl: "PGSSLCRL",
  ssl_min_protocol_version: "PGSSLMINPROTOCOLVERSION",
  ssl_max_protocol_version: "PGSSLMAXPROTOCOLVERSION",
  requirepeer: "PGREQUIREPEER",
  require_auth: "PGREQUIREAUTH",
  sslcrldir: "PGSSLCRLDIR",
  timezone: "PGTZ",
};
const OTHERS_FOLLOWED = [
  ...["fallback_application_name", "keepalives", "keepalives_idle", "sslpassword"],
  ...["schema", "connection_limit", "sslaccept", "statement_timeout"],
];
/** These ask for what we do anyway, or tune a client that we are not. */
const NEEDLESS = [
  ...["pgbouncer", "statement_cache_size", "pool_timeout", "socket_timeout", "uselibpqcompat", "client_encoding"],
  ...["keepalives_interval", "keepalives_count", "tcp_user_timeout", "sslcompression", "sslsni"],
];
/** To ignore one of these would connect somewhere else, or with less checking than was asked for. */
const UNSUPPORTED: Readonly<Record<string, string>> = {
  service: "Write the service's host, port, database and user into the URL.",
  replication: "Remove it.",
  requirepeer: "Remove it.",
  require_auth: "Use channel_binding=require or sslmode=verify-full to authenticate the server.",
  sslcrldir: "Join the lists into one file, and name that in sslcrl.",
  sslidentity: "Give the certificate and its key as PEM files, in sslcert and sslkey.",
};
/** What older clients call an `sslmode`. */
const SSL_FLAGS: Readonly<Record<string, string>> = { true: "require", 1: "require", false: "disable", 0: "disable" };

/** A model may read this, so it never quotes the URL, where a password can be anywhere if its form is wrong. */
export function urlError(fault: string): HoldpointError {
  return new HoldpointError(`HOLDPOINT_DATABASE_URL: ${fault}`);
}

/** The URL's parameters under libpq's names, with defaults from the variables. `ignored` names the unknown ones. */
export function readParameters(url: string, env: Environment): { parameters: Map<string, string>; ignored: string[] } {
  const parameters = splitUrl(url);
  if (env.PGSERVICE && !parameters.has("host")) parameters.set("service", env.PGSERVICE);
  for (const [name, variable] of Object.entries(VARIABLES)) {
    // A URL that names a certificate asks for TLS, even without an `sslmode`.
    const asksForTls = name === "sslmode" && ["sslcert", "sslrootcert"].some((file) => parameters.has(file));
    const value = env[variable] || (asksForTls && parameters.get("sslrootcert") !== "system" ? "require" : "");
    if (value && !parameters.has(name)) parameters.set(name, value);
  }
  const known = new Set([...Object.keys(VARIABLES), ...OTHERS_FOLLOWED, ...NEEDLESS]);
  for (const name of parameters.keys()) {
    if (Object.hasOwn(UNSUPPORTED, name)) throw urlError(`${name} is not supported. ${UNSUPPORTED[name]}`);
    if (!known.has(name) && /^ssl\w{0,20}$/i.test(name)) {
      throw urlError(`${name} is not a parameter. Those for TLS are sslmode, sslrootcert, sslcert, sslkey and sslcrl.`);
    }
  }
  return { parameters, ignored: [...parameters.keys()].filter((name) => !known.has(name)) };
}

/** `URL` cannot do this: it takes neither several hosts nor an empty one. */
function splitUrl(url: string): Map<string, string> {
  const rest = url.trim().replace(/^[^:]*:\/\//, "");
  // A password may hold a bare `@`, `?` or `#`. An `@` after `?name=` is in a parameter.
  const login = /^(?:(?!\?\w+=)[^/])*@/.exec(rest)?.[0] ?? "";
  const [, hostList = "", database = "", query = ""] =
    /^([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(rest.slice(login.length)) ?? [];
  const [user = "", ...password] = login.slice(0, -1).split(":");
  const hosts = hostList.split(",").map((each) => {
    const [, bracketed, plain, port = ""] = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/.exec(each) ?? [];
    const host = bracketed ?? plain;
    if (host !== undefined) return { host, port };
    throw urlError("a host or its port is malformed. Write a / in the password as %2F, and an IPv6 address in [ ].");
  });
  const parameters = new Map<string, string>();
  const set = (name: string, value: string): unknown =>
    value === "" ? parameters.delete(name) : parameters.set(name, decode(value));
  set("user", user);
  set("password", password.join(":"));
  set("host", hosts.map(({ host }) => host).join(","));
  set("port", hosts.some(({ port }) => port) ? hosts.map(({ port }) => port).join(",") : "");
  set("dbname", database);
  let impliedMode = "";
  for (const pair of query.split("&").filter(Boolean)) {
    const [key = "", ...parts] = pair.split("=");
    const [name, value] = [decode(key), parts.join("=")];
    if (name === "ssl" || name === "requiressl") impliedMode = SSL_FLAGS[value] ?? value;
    // Form encoders write a space as `+`. Elsewhere it is a plus, as in libpq.
    else set(name, name === "options" ? value.replace(/(?<=(?:^|\+)-c)\+|\+(?=-)/g, " ") : value);
  }
  if (!parameters.has("sslmode")) set("sslmode", impliedMode);
  return parameters;
}

/** A `%` that begins no escape stands for itself. */
function decode(text: string): string {
  if (text.includes("%00")) throw urlError("it holds %00, which Postgres cannot take. Remove it.");
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}
