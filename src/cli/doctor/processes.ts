import type { Redis } from "ioredis";
import { capitalise, formatList } from "../../shared/base/text/wording.ts";
import {
  type ConnectedProcess,
  listAnnouncedProcesses,
  listProcesses,
  type ProcessIdentity,
} from "../../shared/store/queue/processes.ts";
import { askProcesses } from "../../shared/store/queue/questions.ts";
import { hasWorkers } from "../../shared/store/queue/worker-heartbeat.ts";
import type { Sealer } from "../../shared/store/redis/sealer.ts";
import { type DoctorFinding, failure, note, ok, REPORT_TOPIC, type SelfReport, warning } from "./finding.ts";
import type { Role } from "./parts.ts";

export type ReportingProcess = ProcessIdentity & { report: SelfReport };

/** Who is running on a Redis, and what they say of themselves. */
export interface Survey {
  answered: ReportingProcess[];
  /** They gave their names, and no report. */
  silent: ProcessIdentity[];
  /** False if the secret here is not theirs. */
  wereAsked: boolean;
  /** Undefined if Redis does not list its clients. */
  connected: ConnectedProcess[] | undefined;
  hasWorkerHeartbeat: boolean;
}

const WHEN_MISSING: Record<Role, string> = {
  worker:
    'No worker is running, so tasks will wait. Start "holdpoint worker". If one was started, it has exited, and its log says why (under Compose, "docker compose logs worker").',
  bot: 'No bot is running, so Slack, the pages and the API do not answer. Start "holdpoint bot". If one was started, its log says why it exited.',
};

export async function surveyProcesses(redis: Redis, sealer: Sealer | undefined): Promise<Survey> {
  const [announced, connected, hasWorkerHeartbeat] = await Promise.all([
    listAnnouncedProcesses(redis),
    listProcesses(redis),
    hasWorkers(redis),
  ]);
  const replies = sealer ? await askProcesses({ redis, sealer }, REPORT_TOPIC) : [];
  const answered = replies.flatMap(({ from, answer }) => (answer ? { ...from, report: answer } : [])).sort(byName);
  const silent = announced.filter(({ id }) => !answered.some((other) => other.id === id)).sort(byName);
  return { answered, silent, wereAsked: sealer !== undefined, connected, hasWorkerHeartbeat };
}

export function isAnyRunning({ answered, silent, connected, hasWorkerHeartbeat }: Survey): boolean {
  return answered.length + silent.length > 0 || (connected ? connected.length > 0 : hasWorkerHeartbeat);
}

export function judgeProcesses(survey: Survey): DoctorFinding[] {
  const { answered, silent, wereAsked, connected } = survey;
  const unlisted = connected
    ? []
    : [note("Redis does not list its clients, so a bot of release 779c135 would not show.")];
  if (!isAnyRunning(survey))
    return [warning('No bot or worker is running, so tasks will wait. Run "holdpoint start".'), ...unlisted];
  const roles = ["bot", "worker"] as const;
  const isAnswered = (role: Role): boolean => answered.some((process) => process[role]);
  const unnamed = judgeUnnamed(survey);
  const isMissing = (role: Role): boolean => !isAnswered(role) && !silent.some((process) => process[role]);
  return [
    ...answered.map((process) =>
      ok(`${capitalise(nameProcess(process))} runs version ${process.version}, and answered.`),
    ),
    ...silent.map((process) => {
      const name = `${capitalise(nameProcess(process))} was not checked`;
      if (!wereAsked) return warning(`${name}, since asking it needs the secret.`);
      const hasStandIn = roles.every((role) => !process[role] || isAnswered(role));
      return (hasStandIn ? warning : failure)(
        `${name}: it is connected, and does not answer. Unless it is still starting, restart it.`,
      );
    }),
    ...unnamed,
    ...roles.filter(isMissing).map((role) => {
      // Commands such as "holdpoint run" need no bot, but nothing is done without a worker.
      const mayBeUnnamed = unnamed.length > 0 && (role === "bot" ? connected !== undefined : survey.hasWorkerHeartbeat);
      if (mayBeUnnamed) return warning(`No ${role} answered, so none was checked.`);
      return (role === "worker" ? failure : warning)(WHEN_MISSING[role]);
    }),
    ...unlisted,
    ...findDisagreements(answered, silent),
  ];
}

/** The processes that are there, and do not say who they are. */
function judgeUnnamed({ answered, silent, connected, hasWorkerHeartbeat }: Survey): DoctorFinding[] {
  const named = [...answered, ...silent];
  if (!connected) {
    if (!hasWorkerHeartbeat || named.some(({ worker }) => worker)) return [];
    return [warning("A worker that gives no name was not checked. It has just stopped, or is of release 779c135.")];
  }
  const older = connected.filter(({ sealerId }) => !sealerId);
  const hasMore = connected.length - older.length > named.length;
  return [
    ...older.map(({ host }) =>
      warning(
        `A bot or worker that is connected from ${host} was not checked: its release, 779c135, cannot be asked. Upgrade it.`,
      ),
    ),
    ...(hasMore
      ? [
          warning(
            'A process that gives no name was not checked. It is a "holdpoint run", or was started on a full Redis.',
          ),
        ]
      : []),
  ];
}

function findDisagreements(answered: ReportingProcess[], silent: ProcessIdentity[]): DoctorFinding[] {
  const compare = <T extends ProcessIdentity>(all: T[], read: (process: T) => string | undefined): string | false => {
    const values = [...new Set(all.flatMap((process) => read(process) ?? []))];
    const usersOf = (value: string): string => nameProcesses(all.filter((process) => read(process) === value));
    return values.length > 1 && values.map((value) => `${value} for ${usersOf(value)}`).join("; ");
  };
  const policies = compare(answered, ({ report }) => report.uses.policy);
  const databases = compare(answered, ({ report }) => report.uses.database);
  const workspaces = compare(answered, ({ report }) => report.uses.workspace);
  const versions = compare([...answered, ...silent], ({ version }) => version);
  const unlessSame = "Unless these are names for the same one, a call may be approved for one and run on another.";
  return [
    policies && failure(`The policies differ: ${policies}. Give all the same file, and the same HOLDPOINT_APPROVERS.`),
    databases && warning(`The databases differ: ${databases}. ${unlessSame} Give all the same HOLDPOINT_DATABASE_URL.`),
    workspaces && warning(`The workspaces differ: ${workspaces}. ${unlessSame} Give all the same HOLDPOINT_WORKSPACE.`),
    versions && warning(`The versions differ: ${versions}. Finish the upgrade.`),
  ].filter((finding) => typeof finding === "object");
}

function nameProcess({ bot, worker, host, pid }: ProcessIdentity): string {
  return `the ${bot && worker ? "bot and worker" : bot ? "bot" : "worker"} on ${host} (pid ${pid})`;
}

export function nameProcesses(processes: ProcessIdentity[]): string {
  return formatList(processes.map(nameProcess), 5);
}

function byName(a: ProcessIdentity, b: ProcessIdentity): number {
  return nameProcess(a).localeCompare(nameProcess(b), "en", { numeric: true });
}
