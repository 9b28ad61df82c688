import type { Node } from "jsonc-parser";
import { checkServerName } from "../common/tool-names.ts";
import { findNearestKey, type JsonProperty, McpConfigFile, normalizeKey } from "./config-file.ts";
import type { McpServerConfig } from "./server-config.ts";
import { readServerEntry } from "./server-entry.ts";

export type { McpServerConfig };

const SECTIONS = ["mcpServers", "servers"];
const EXAMPLE = '{ "mcpServers": { "name": { "command": "…" } } }';

/** The enabled servers of a file in the usual `mcpServers` form. Throws a `ConfigError` with every fault. */
export function readMcpConfig(path: string, env: Record<string, string | undefined>): McpServerConfig[] {
  const file = new McpConfigFile(path);
  const servers: McpServerConfig[] = [];
  const seen = new Map<string, Node>();
  for (const entry of listServerEntries(file)) {
    const first = seen.get(entry.key.toLowerCase());
    if (first)
      file.fault(entry.at, `${entry.quoted} is already a server, on line ${file.lineOf(first)}. Rename or remove one.`);
    else seen.set(entry.key.toLowerCase(), entry.at);

    const server = readServerEntry(file, entry, env);
    if (server === "disabled") continue;
    const fault = checkServerName(entry.key);
    if (fault) file.fault(entry.at, `the server name ${entry.quoted} ${fault}. Rename the server.`);
    if (server) servers.push(server);
  }
  file.throwFaults();
  return servers;
}

/** Other top-level keys are let be: the file may hold all the settings of another program. */
function listServerEntries(file: McpConfigFile): JsonProperty[] {
  const { root } = file;
  if (root.type !== "object") {
    file.fault(root, `the file must hold one object. Write ${EXAMPLE}.`);
    return [];
  }
  const top = file
    .properties(root)
    // VS Code's settings.json keeps its servers one level down.
    .flatMap((property) =>
      normalizeKey(property.key) === "mcp" && !isServer(file, property) ? file.properties(property.value) : [property],
    );
  const sections = top.filter(({ key }) => SECTIONS.some((section) => normalizeKey(section) === normalizeKey(key)));

  const strays = top.filter(
    (property) => !sections.includes(property) && (isServer(file, property) || findNearestKey(property.key, SECTIONS)),
  );
  for (const stray of strays) {
    if (isServer(file, stray))
      file.fault(stray.at, `the server ${stray.quoted} is outside "mcpServers". Move it inside.`);
    else
      file.fault(
        stray.at,
        `${stray.quoted} is not a known key. Did you mean "${findNearestKey(stray.key, SECTIONS)}"?`,
      );
  }
  if (sections.length + strays.length === 0 && top.length > 0)
    file.fault(root, `there is no "mcpServers". Write ${EXAMPLE}.`);

  return sections.flatMap(({ value, quoted }) => {
    if (value.type !== "object") file.fault(value, `${quoted} must map names to servers. Write ${EXAMPLE}.`);
    return file.properties(value);
  });
}

function isServer(file: McpConfigFile, { value }: JsonProperty): boolean {
  return file
    .properties(value)
    .some(({ key, value }) => ["command", "url"].includes(normalizeKey(key)) && value.type === "string");
}
