const MIB = 1024 * 1024;

/** docs/tools.md states each of these. */
export const LIMITS = {
  /** An MCP client drops the connection at a stdio message of 10 MiB. */
  resultBytes: 9 * MIB,
  /** Below the 60 s after which an MCP client gives up, so that the caller hears the cause. */
  databaseMs: 30_000,
  /** For an approved change that was not rehearsed. Reports of progress keep a worker waiting for up to 10 minutes. */
  unmeasuredMs: 540_000,

  pathLength: 1024,
  textFileBytes: 4 * MIB,
  replacedFileBytes: 4096 * MIB,
  /** All that a folder holds is listed in the effect of its move or delete. */
  folderEntries: 20_000,
  edits: 100,
  diffLength: 200_000,
  listedEntries: 2000,
  searchLength: 1000,
  searchedEntries: 100_000,
  searchedBytes: 256 * MIB,
  matches: 200,

  sqlLength: 100_000,
  queryRows: 1000,
  queryBytes: 2 * MIB,
  cellLength: 100_000,
  changedRows: 200_000,
  importedBytes: 64 * MIB,
  exportedRows: 1_000_000,
  /** The old data that one call saves for its undo, as JSON. */
  undoBytes: 8 * MIB,
  /** All that one call may read from the database. */
  fetchedBytes: 128 * MIB,
} as const;
