/** Every Redis key and channel that Holdpoint uses. */
export const keys = {
  /** Hash: `version`, and the `sealed` record. */
  record: (table: string, id: string): string => `holdpoint:${table}:${id}`,
  /** List of sealed entries that belongs to a record and only grows. */
  journal: (name: string, id: string): string => `holdpoint:${name}:${id}`,
  /** Sorted set of ids. */
  index: (name: string): string => `holdpoint:index:${name}`,
  /** Hash: the `token` of the latest holder. */
  fence: (id: string): string => `holdpoint:fence:${id}`,
  /** Exists while the holder is alive. */
  lease: (id: string): string => `holdpoint:lease:${id}`,
  /** Hash of one graph thread's sealed checkpoints, channel values and writes. */
  checkpoints: (thread: string): string => `holdpoint:checkpoints:${thread}`,
  /** Channel on which a record's changes are announced. */
  changed: (id: string): string => `holdpoint:changed:${id}`,
  /** Channel that a bot or worker subscribes to, only so that its name is listed. All databases share channels. */
  process: (database: number, identity: string): string => `holdpoint:process:${database}:${identity}`,
  /** Channel on which bots and workers are asked something. */
  questions: (database: number, topic: string): string => `holdpoint:questions:${database}:${topic}`,
  /** Hash of the sealed replies to one question, by process. */
  replies: (id: string): string => `holdpoint:replies:${id}`,
  /** Sorted set of job ids, scored by when the sweeper should enqueue them. */
  owed: "holdpoint:owed",
  /** Stream of sealed audit entries, whose ids are 1-0, 2-0 and so on. */
  audit: "holdpoint:audit",
  /** The number of the latest audit entry. */
  auditCount: "holdpoint:audit:count",
  /** Hash of counters. */
  metrics: "holdpoint:metrics",
  /** Hash: the bytes of undo data, by the hour in which they expire. */
  undoBytes: "holdpoint:undo:bytes",
  /** Sorted set of recent uses of something that has a rate limit. */
  rate: (name: string): string => `holdpoint:rate:${name}`,
  /** The digest of the policy that pending approvals were last brought under. */
  policy: "holdpoint:policy",
  /** Hash with a sealed value for each secret and data format that this Redis holds. */
  stamp: "holdpoint:stamp",
  /** Set once a bot has connected to Slack. */
  slack: "holdpoint:slack",
  /** Exists while a worker service is alive. */
  workers: "holdpoint:workers",
  /** Never exists. A write to it changes nothing, and tells whether Redis takes writes. */
  probe: "holdpoint:probe",
  /** A stream that is being resealed, until it takes the place of the original. */
  streamCopy: (id: string): string => `holdpoint:resealing:${id}`,
  /** Hash: the `token` of the backup or restore that is under way. */
  backup: "holdpoint:backup",
  /** Set of what commits have changed since that backup read it. */
  backupChanges: "holdpoint:backup:changes",
  /** The pattern that matches them all. */
  all: "holdpoint:*",
  /** BullMQ's prefix. */
  queues: "holdpoint:queue",
} as const;
