/** Ollama's smallest window is 2,048 tokens, and it cuts a prompt to half of that. A lower count means something else. */
const FEWEST_TOKENS = 1024;
/** Text takes about four bytes for a token. */
const MOST_BYTES_PER_TOKEN = 6;
/** A word takes a token or more, but a server may write the tools' schemas more briefly than JSON does. */
const FEWEST_TOKENS_PER_WORD = 0.7;

/** Whether the server counted far fewer tokens than the request can have. Ollama gives no other sign of a cut. */
export function wasPromptCut(request: object, countedTokens: number): boolean {
  if (countedTokens < FEWEST_TOKENS) return false;
  const text = JSON.stringify(request, (key, value: unknown) => (key === "encrypted_content" ? undefined : value));
  if (Buffer.byteLength(text) <= countedTokens * MOST_BYTES_PER_TOKEN) return false;
  const words = text.match(/\p{L}{1,12}|\d{1,3}/gu)?.length ?? 0;
  return countedTokens < words * FEWEST_TOKENS_PER_WORD;
}

export function describeCutPrompt(countedTokens: number): string {
  return (
    `The model server read only ${countedTokens.toLocaleString("en-US")} tokens of the request, and dropped the rest. ` +
    "Give the model a larger context window (for Ollama, with OLLAMA_CONTEXT_LENGTH), and set HOLDPOINT_MODEL_CONTEXT to match."
  );
}
