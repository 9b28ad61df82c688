/** How files pass between the worker and the bundled server. The planner is offered only `send_file`. */

export const SEND_FILE = "send_file";

/** Takes `{path, content}`, with the content in base64, and makes that file unless it is there. */
export const SAVE_UPLOAD_TOOL = "save_upload";

/** Takes `{path}`, and returns `{content}` in base64. */
export const READ_BYTES_TOOL = "read_bytes";

/** In base64 it still fits in one MCP message. */
export const MAX_TRANSFER_BYTES = 6 * 1024 * 1024;
