import type { Config } from "../settings/config.ts";
import { type DoctorFinding, warning } from "./finding.ts";
import { fingerprint, type Part } from "./parts.ts";
import { isAnyRunning, nameProcesses, type ReportingProcess, type Survey } from "./processes.ts";

/** Findings under one heading. `whose` says whose settings they are about. */
export interface Section {
  name: string;
  whose?: string;
  findings: DoctorFinding[];
}

/** What the processes say of a part, and what `checkHere` finds if this command's own settings are worth checking. */
export async function buildSections(
  part: Part,
  config: Config,
  survey: Survey | undefined,
  checkHere: () => Promise<DoctorFinding[]>,
): Promise<Section[]> {
  const { name, role } = part;
  const reports = (survey?.answered ?? []).flatMap((process) =>
    process.report.parts.filter((own) => own.name === name).map((own) => ({ ...own, process })),
  );
  const sections = foldFindings(part, reports);
  if (reports.some(({ settings }) => settings === fingerprint(part, config))) return sections;
  if (isSetHere(part, config) || (reports.length === 0 && areDefaultsMeant(config, survey))) {
    const whose = reports.length > 0 ? "the settings here, which no running process has" : "the settings here";
    return [...sections, { name, whose, findings: await checkHere() }];
  }
  if (reports.length > 0 || part.isOptional) return sections;
  const remedy = `Start one, or run "holdpoint doctor" where ${role ? `the ${role}'s` : "its"} settings are.`;
  return [{ name, findings: [warning(`Not checked: no ${role ?? "process"} answered. ${remedy}`)] }];
}

/** Compose gives a container all the variables of its role, even the empty ones, and none of the other role's. */
function isSetHere({ variables }: Part, { settings: { env, isInContainer } }: Config): boolean {
  return Object.entries(env).some(
    ([name, value]) => variables.test(name) && value !== undefined && (isInContainer || value.trim() !== ""),
  );
}

/** Whether what is unset here will be unset in the installation too. */
function areDefaultsMeant({ settings: { redisUrl, isInContainer } }: Config, survey: Survey | undefined): boolean {
  return !redisUrl || (!isInContainer && !(survey && isAnyRunning(survey)));
}

/** Each finding once, under the processes that have it. */
function foldFindings(
  { name, role }: Part,
  reports: { process: ReportingProcess; findings: DoctorFinding[] }[],
): Section[] {
  const sections = new Map<string, Section & { size: number }>();
  const isSame = (a: DoctorFinding) => (b: DoctorFinding) => a.level === b.level && a.text === b.text;
  for (const finding of reports.flatMap(({ findings }) => findings)) {
    const holders = reports.filter(({ findings }) => findings.some(isSame(finding))).map(({ process }) => process);
    const [key, size] = [holders.map(({ id }) => id).join(), holders.length];
    const all = `${size === 2 ? "both" : `all ${size}`} ${role ? `${role}s` : "processes"} that answered`;
    const whose = size > 1 && size === reports.length ? all : nameProcesses(holders);
    const section = sections.get(key) ?? { name, whose, findings: [], size };
    if (!section.findings.some(isSame(finding))) section.findings.push(finding);
    sections.set(key, section);
  }
  return [...sections.values()].sort((a, b) => b.size - a.size);
}
