import { formatCount, formatList } from "../../shared/base/text/wording.ts";
import { inspectPostgres, type PostgresFacts } from "../../tools/database/postgres/inspect.ts";
import type { Environment } from "../settings/env-file.ts";
import { type DoctorFinding, failure, ok, warning } from "./finding.ts";

const LOCAL = /^(\/|localhost$|127\.|::1$)/;

export async function checkPostgres(url: string, env: Environment): Promise<DoctorFinding[]> {
  return judgePostgres(await inspectPostgres(url, env));
}

export function judgePostgres(facts: PostgresFacts): DoctorFinding[] {
  const { ignored, schema } = facts;
  const findings = [
    judgeEncryption(facts),
    ignored.length > 0 && warning(`The database URL has ${formatList(ignored)}, which Holdpoint ignores.`),
    schema &&
      !facts.hasSchema &&
      failure(`The URL's schema ${schema} does not exist, or the role may not use it. Correct it, or grant USAGE.`),
    ...judgeRole(facts),
    facts.isReadOnly && warning("The server is a standby, or is set to be read-only, so every change will fail."),
    !facts.tracksCounts &&
      warning("track_counts is off, so the effect of a change cannot be measured. Turn it on in postgresql.conf."),
  ];
  return findings.filter((finding) => typeof finding === "object");
}

function judgeEncryption({ version, isBehindPooler, host, verifies, sslmode }: PostgresFacts): DoctorFinding {
  const reached = `Postgres ${version} is reached ${isBehindPooler ? "through a pooler" : "directly"}`;
  if (verifies === "authority and name") return ok(`${reached}, over TLS with a verified certificate.`);
  // Someone who asks for TLS may be relying on it, even through a tunnel that begins on this machine.
  const isAskedFor = verifies && sslmode !== "allow" && sslmode !== "prefer";
  if (LOCAL.test(host.address) && !isAskedFor) return ok(`${reached}, on this machine.`);
  const remedy = "Use sslmode=verify-full, with sslrootcert if the authority is a private one.";
  if (!verifies) return warning(`${reached}, without TLS. ${remedy}`);
  const unchecked = verifies === "authority" ? "the name in its certificate" : "its certificate";
  return warning(
    `${reached} over TLS, but sslmode=${sslmode} does not check ${unchecked}, so another server could pose as it. ${remedy}`,
  );
}

function judgeRole(facts: PostgresFacts): (DoctorFinding | false)[] {
  const { role, tables, powerfulRoles } = facts;
  const remedy = "Connect as a role that has only what the agent needs, as docs/connecting.md shows.";
  if (facts.isSuperuser) {
    return [warning(`The role ${role} is a superuser, so the database itself limits no change. ${remedy}`)];
  }
  const rights =
    `Of ${formatCount(tables.all, "table")}, the role ${role} may read ${tables.select}, insert into ${tables.insert}, ` +
    `update ${tables.update}, delete from ${tables.delete}, and alter or drop ${tables.owned}.`;
  return [
    tables.all > 0 && tables.select === 0 ? warning(`${rights} Grant it SELECT on those that it needs.`) : ok(rights),
    powerfulRoles.length > 0 &&
      warning(`It belongs to ${formatList(powerfulRoles)}, and so can reach the server's files. ${remedy}`),
    tables.filtered > 0 && ok(`Row security limits what it sees of ${formatCount(tables.filtered, "table")}.`),
    !facts.seesSessions && ok("It sees only its own sessions in pg_stat_activity. pg_read_all_stats would show all."),
  ];
}
