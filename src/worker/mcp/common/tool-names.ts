const SEPARATOR = "__";

export function qualifyToolName(server: string, tool: string): string {
  return `${server}${SEPARATOR}${tool}`;
}

/** No server means the bundled one. */
export function splitToolName(name: string): { server?: string; tool: string } {
  const at = name.indexOf(SEPARATOR);
  return at < 0 ? { tool: name } : { server: name.slice(0, at), tool: name.slice(at + SEPARATOR.length) };
}

/**
 * Why a server cannot have this name, if it cannot. The rules make the first `__` of a qualified name the end of the
 * server's name, whatever the server calls its tools.
 */
export function checkServerName(name: string): string | undefined {
  if (name === "") return "is empty";
  if (name.length > 64) return "is longer than 64 characters";
  if (name.includes(SEPARATOR)) return 'contains "__", which separates a server from its tools';
  if (name.endsWith("_")) return 'ends in "_", which would run into the "__" before its tools';
  if (/[^\p{L}\p{N} ._@/-]/u.test(name)) return "may hold only letters, digits, spaces and . _ - @ /";
  return undefined;
}
