import { setFlagsFromString } from "node:v8";
import { serveTools, type ToolSettings } from "../tools/serve.ts";

// By default the heap grows fourfold between collections, and large rehearsals would double the memory in use.
setFlagsFromString("--heap-growing-percent=20");

// The bundled MCP server, as a worker starts it. A database's password would show in a list of arguments.
serveTools(JSON.parse(process.env.HOLDPOINT_TOOL_SETTINGS ?? "") as ToolSettings);
