import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type ConnectionOptions, checkServerIdentity, createSecureContext, rootCertificates } from "node:tls";
import { errorCode } from "../../../../shared/base/errors.ts";
import { urlError } from "./parameters.ts";
import { type Host, isSocket, type Target } from "./target.ts";

/** What is checked of the server's certificate. */
export type Verification = "nothing" | "authority" | "authority and name";

export interface Tls {
  verifies: Verification;
  options: ConnectionOptions;
}

/** The ways to try a host, in libpq's order. Undefined is without TLS. The files are read anew, as they get renewed. */
export function listTlsAttempts(target: Target, host: Host): (Tls | undefined)[] {
  if (target.sslmode === "disable" || isSocket(host)) return [undefined];
  const tls = prepareTls(target, host);
  if (target.sslmode === "allow") return [undefined, tls];
  return target.sslmode === "prefer" ? [tls, undefined] : [tls];
}

function prepareTls(target: Target, host: Host): Tls {
  const { sslmode } = target;
  const read = (parameter: "sslrootcert" | "sslcert" | "sslkey" | "sslcrl", usual: string): string | undefined => {
    try {
      return readFileSync(target[parameter] ?? join(target.certificateFolder, usual), "utf8");
    } catch (error) {
      if (!target[parameter]) return undefined;
      throw urlError(`the file in ${parameter} cannot be read (${errorCode(error)}). Check its path and permissions.`);
    }
  };
  const root = target.sslrootcert === "system" || sslmode === "no-verify" ? undefined : read("sslrootcert", "root.crt");
  if (root !== undefined && !root.includes("CERTIFICATE-----")) {
    throw urlError("the file in sslrootcert holds no certificate. Give it in PEM form.");
  }
  // Anyone can get a certificate from a public authority, so trusting those means checking the name too.
  const checksName = sslmode === "verify-full" || (sslmode === "verify-ca" && !root);
  const verifies = checksName ? "authority and name" : root ? "authority" : "nothing";
  const cert = read("sslcert", "postgresql.crt");
  const files = {
    ca: root ?? (checksName ? listPublicAuthorities(target) : undefined),
    // Node reads only the first list of a file.
    crl: root ? read("sslcrl", "root.crl")?.split(/(?=-----BEGIN X509 CRL)/) : undefined,
    cert,
    key: cert && read("sslkey", "postgresql.key"),
  };
  const {
    sslpassword: passphrase,
    ssl_min_protocol_version: minVersion,
    ssl_max_protocol_version: maxVersion,
  } = target;
  if (cert && !files.key) {
    throw urlError("sslcert has no sslkey. Name the key, or use sslrootcert if the certificate is the server's.");
  }
  try {
    const options: ConnectionOptions = {
      secureContext: createSecureContext({ ...files, passphrase, minVersion, maxVersion }),
      rejectUnauthorized: verifies !== "nothing",
      checkServerIdentity: (_, certificate) => (checksName ? checkServerIdentity(host.name, certificate) : undefined),
    };
    return { verifies, options };
  } catch (error) {
    throw urlError(`a TLS file cannot be used (${errorCode(error)}). Check sslcert, sslkey, sslpassword and sslcrl.`);
  }
}

/** Node reads NODE_EXTRA_CA_CERTS only as it starts, which is before `.env` is read. Undefined is Node's own list. */
function listPublicAuthorities({ extraAuthorities }: Target): string[] | undefined {
  if (!extraAuthorities) return undefined;
  try {
    return [...rootCertificates, readFileSync(extraAuthorities, "utf8")];
  } catch {
    return undefined;
  }
}
