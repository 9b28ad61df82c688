/** What the worker and the bundled MCP server agree on, beyond MCP itself. */

export const FREE_TOOLS = ["list_files", "read_file", "search_files", "send_file", "describe_db", "query_db"] as const;
export const GATED_TOOLS = [
  "write_file",
  "edit_file",
  "move_file",
  "delete_file",
  "delete_folder",
  "change_db",
  "update_db",
  "delete_db_record",
  "import_csv",
  "export_csv",
] as const;
/** Offered to the planner, and answered by the requester instead of a server. */
export const ASK_HUMAN = "ask_human";

/** Offered to a planner that cannot be shown every tool, and answered by the worker. */
export const SEARCH_TOOLS = "search_tools";

/** The argument in which the planner states its confidence. The tool never gets it. */
export const CONFIDENCE = "holdpoint_confidence";

/**
 * Takes `{tool, args}` and returns `{args}` in canonical form: real paths relative to the workspace, and tables and
 * columns as the database names them. With `reach: true` it also returns the call's `Reach`. With `found`, the paths
 * that a search or a listing returned, it gives those that have other names as `linkedFiles`. The planner is never
 * offered this tool.
 */
export const RESOLVE_TOOL = "resolve_call";
/**
 * Takes `{tool, args}` and returns a `Preview`, or an error if the call would fail or change nothing. With `earlier`,
 * the calls that will run first, both this and resolving see what those leave. The planner is never offered this tool.
 */
export const PREVIEW_TOOL = "preview_call";

/** In a request's `_meta`, for every server: the same for every attempt at one call. */
export const META_IDEMPOTENCY_KEY = "holdpoint/idempotency_key";
/** In a request's `_meta`: the preview's digest. The tool does nothing unless its target still has it. */
export const META_EXPECT = "holdpoint/expect";
/**
 * In a request's `_meta`: the `Effect` that people were last shown. With a call, it says which columns the expected
 * digest leaves out. With a preview after drift, it lets the tool find the columns that keep changing.
 */
export const META_SHOWN = "holdpoint/shown";
/** In a request's `_meta`: the `ReadLimits` by which a search, a listing or a preview leaves things out. */
export const META_READ_LIMITS = "holdpoint/read_limits";
/** `true` in an error result's `_meta`: the target did not have the expected digest, and nothing was done. */
export const META_DRIFT = "holdpoint/drift";
/** `true` in an error result's `_meta`: the change may have been made, as when a connection is lost during COMMIT. */
export const META_UNKNOWN = "holdpoint/unknown";
