/** SQL as it arrives from a chat app, read just far enough to tell its quoted parts from the rest. */

const TOKEN = new RegExp(
  [
    String.raw`--[^\n]*|/\*.*?\*/`,
    String.raw`\b[eE]'(?:\\.|''|[^'\\])*'|'(?:''|[^'])*'|\$(?<tag>[A-Za-z_]*)\$.*?\$\k<tag>\$`,
    '"(?:""|[^"])*"|`[^`]*`',
    // A quote before a letter is an apostrophe, as in ‘O’Neil’.
    String.raw`[‘’](?:['‘’]{2}|['‘’](?=[\p{L}\p{N}])|[^'‘’])*['‘’]`,
    '[“”][^"“”]*["“”]',
    "&(?:lt|gt|amp);",
  ].join("|"),
  "gsu",
);
const ENTITIES: Record<string, string> = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };

/** Undoes curled quotes and entities where SQL could not mean them. What stands inside a string is kept. */
export function restoreTypedSql(text: string): string {
  return text.replace(TOKEN, (token) => {
    if (/^[“”]/.test(token)) return `"${token.slice(1, -1)}"`;
    if (/^[‘’]/.test(token)) return `'${token.slice(1, -1).replace(/['‘’]{2}|'/g, "''")}'`;
    return ENTITIES[token] ?? token;
  });
}

export interface SqlStatement {
  text: string;
  /** With single spaces and no comments, each string as `''` and each quoted name as `""`. */
  outline: string;
}

export function splitStatements(sql: string): SqlStatement[] {
  const blanked = sql.replace(TOKEN, (token) =>
    (/^[-/]/.test(token) ? "" : /^["`]/.test(token) ? '""' : "''").padEnd(
      token.length,
      /^[-/]/.test(token) ? " " : "\0",
    ),
  );
  return [...blanked.matchAll(/[^;]+/g)]
    .map(({ 0: part, index }) => ({
      text: sql.slice(index, index + part.length).trim(),
      outline: part.replaceAll("\0", "").replace(/\s+/g, " ").trim(),
    }))
    .filter(({ outline }) => outline);
}
