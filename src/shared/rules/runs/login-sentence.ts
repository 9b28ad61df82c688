/** The sentence, in a call's result, with which the worker says that an MCP server needs a login. */
export function findLoginSentence(text: string): { sentence: string; command: string } | undefined {
  const [sentence, command] =
    /^The MCP server .* needs a login.* must run "(holdpoint mcp login .+)"\./.exec(text) ?? [];
  return sentence && command ? { sentence, command } : undefined;
}
