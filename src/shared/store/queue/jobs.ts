/** How long the process that owes a job has to enqueue it, before a sweeper does. */
export const SWEEP_GRACE_MS = 2000;

/** Each job's queue. BullMQ takes jobs with no priority first: cards go before progress. */
export const JOB_QUEUES = {
  start: { queue: "runs", priority: 1 },
  resume: { queue: "resumes" },
  tick: { queue: "timers" },
  ask_afresh: { queue: "timers" },
  handle_request: { queue: "slack" },
  redraw_approval: { queue: "slack" },
  announce_factor: { queue: "slack" },
  redraw_run: { queue: "slack", priority: 1 },
} as const;

type JobName = keyof typeof JOB_QUEUES;
export type QueueName = (typeof JOB_QUEUES)[JobName]["queue"];

/** A job only points at a record. What to do is read from the store, so a forged or repeated job achieves nothing. */
export interface Job<Name extends JobName = JobName> {
  name: Name;
  subject: string;
  /** In place of its route's. The lowest goes first. */
  priority?: number;
}

export type QueueJob<Queue extends QueueName> = Job<
  { [Name in JobName]: (typeof JOB_QUEUES)[Name]["queue"] extends Queue ? Name : never }[JobName]
>;

export function isJobName(name: string): name is JobName {
  return Object.hasOwn(JOB_QUEUES, name);
}

/** `stamp` tells one commit's job from the next one's, since BullMQ drops a job whose id it already has. */
export function jobId({ name, subject, priority }: Job, stamp: string): string {
  return `${name}/${subject}/${stamp}${priority ? `/${priority}` : ""}`;
}

export function parseJobId(id: string): Job | undefined {
  const [name = "", subject, , priority = ""] = id.split("/");
  if (!isJobName(name) || !subject) return undefined;
  return { name, subject, ...(/^\d{1,6}$/.test(priority) && { priority: Number(priority) }) };
}
