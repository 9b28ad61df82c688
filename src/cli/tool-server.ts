import { serveTools, type ToolSettings } from "../tools/serve.ts";

// The bundled MCP server, as a worker starts it. A database's password would show in a list of arguments.
await serveTools(JSON.parse(process.env.HOLDPOINT_TOOL_SETTINGS ?? "") as ToolSettings);
