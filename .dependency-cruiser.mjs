// Which folder of src may import which. `npm run lint` checks it.
import { readdirSync } from "node:fs";

/** Stands for the files that are directly in a folder. */
const FILES = ".";

/**
 * The parts of each folder that has subfolders, from top to bottom. A part imports only the parts after it, so no two
 * folders can import each other. The parts in an inner list stand side by side, and none of them imports another.
 */
const LAYERS = {
  src: ["cli", ["worker", "bot", "web", "tools", "sdk"], "shared"],
  "src/shared": ["views", "operations", "store", "rules", "base"],
  "src/shared/operations": [
    "timers",
    "reach",
    "votes",
    "policy",
    "standing",
    "api-keys",
    "external",
    "factors",
    "secrets",
    "undo",
    "metrics",
    "webhooks",
    "pause",
    "runs",
    "approvals",
    "audit",
    "sessions",
    "restores",
    FILES,
  ],
  "src/shared/store": [FILES, "backup", "queue", "redis"],
  "src/shared/rules": [
    "audit",
    "factors",
    "runs",
    "approvals",
    "shell",
    "policy",
    "redaction",
    "calls",
    "people",
    "receipts",
  ],
  "src/shared/rules/policy": ["parse", FILES, "cel", "patterns"],
  "src/shared/rules/redaction": ["restore", FILES, "scan"],
  "src/shared/base": ["text", "wire", FILES],
  "src/cli": [FILES, "commands", "demo", "prompt", "review", "verify", "wiring", "doctor", "settings", "terminal"],
  "src/worker": [FILES, "graph", "planners", "checkpoints", "mcp", "recorder"],
  "src/worker/graph": [FILES, "nodes", "gate", "executor", "steps", "state"],
  "src/worker/planners": [["offline", "openai"], FILES],
  "src/worker/mcp": [FILES, "sessions", "client", "transports", "oauth", "config", "common"],
  "src/bot": [FILES, "listeners", "requests", "conversation", "delivery", "receivers", "slack", "views", "markdown"],
  "src/web": [FILES, "terminal-api", "api", "pages", "http"],
  "src/web/pages": [FILES, "routes", "views", "request", ["browser", "style"]],
  "src/tools": [FILES, "csv", ["database", "files"], "common"],
  "src/tools/files": [FILES, ["plans", "reads"], "steps", "workspace"],
  "src/tools/csv": [FILES, ["import", "export"], "tables", ["format", "values"]],
  "src/tools/database": [FILES, ["describe", "effect", "undo"], ["postgres", "sqlite"], "common"],
  "src/tools/database/postgres": ["change", FILES, "connect"],
  "src/tools/database/sqlite": ["change", FILES],
  "src/sdk": [["ai", "hook", "langchain", "mcp", "openai-agents"], "adapters", FILES],
};

function patternOf(folder, part) {
  return part === FILES ? `^${folder}/[^/]+$` : `^${folder}/${part}/`;
}

function layerRules([folder, layers]) {
  return layers.flatMap((layer, at) =>
    [layer].flat().flatMap((part) => {
      const forbidden = layers
        .slice(0, at + 1)
        .flat()
        .filter((other) => other !== part);
      if (forbidden.length === 0) return [];
      return {
        name: `imports-only-go-down-in-${folder}`,
        comment: "Move the code that both need to a lower folder, or pass it in as an argument.",
        severity: "error",
        from: { path: patternOf(folder, part) },
        to: { path: forbidden.map((other) => patternOf(folder, other)) },
      };
    }),
  );
}

/** A folder that LAYERS left out would not be checked. */
function requireListed(folder) {
  const entries = readdirSync(folder, { withFileTypes: true });
  if (!entries.some((entry) => entry.isDirectory())) return;
  for (const entry of entries) {
    const part = entry.isDirectory() ? entry.name : FILES;
    if (!LAYERS[folder]?.flat().includes(part))
      throw new Error(`${folder}/${entry.name} has no place in LAYERS. Add "${part}" to the list for ${folder}.`);
    if (entry.isDirectory()) requireListed(`${folder}/${part}`);
  }
}

requireListed("src");

export default {
  forbidden: [
    ...Object.entries(LAYERS).flatMap(layerRules),
    {
      name: "no-cycles",
      comment: "Not between files either, even if they import only types.",
      severity: "error",
      from: {},
      to: { circular: true },
    },
    {
      name: "sdk-stays-light",
      comment: "Other people's programs load the SDK, so it takes only the wire types and JSON from the server.",
      severity: "error",
      from: { path: "^src/sdk/" },
      to: { path: "^src/shared/", pathNot: "^src/shared/base/(wire/|json\\.ts|exact-number\\.ts)" },
    },
    {
      name: "views-do-not-read-the-store",
      severity: "error",
      from: { path: "^src/shared/views/" },
      to: { path: "^src/shared/(operations|store)/" },
    },
    {
      name: "rules-do-no-io",
      severity: "error",
      from: { path: "^src/shared/rules/" },
      to: { path: "^(fs|http|https|child_process|timers)(/|$)|node_modules/(ioredis|bullmq)/" },
    },
  ],
  options: { parser: "swc", tsPreCompilationDeps: true, doNotFollow: { path: "node_modules" } },
};
