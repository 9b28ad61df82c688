/**
 * Ollama's smallest window. It cuts a prompt to a whole window or to half of one, so any other count below this means
 * something else, such as that the server leaves out what it had cached.
 */
const SMALLEST_WINDOW = 2048;
const MARGIN = 32;
/** Text takes about four bytes for a token. */
const MOST_BYTES_PER_TOKEN = 6;
/** A word takes a token or more, but a server may write the tools' schemas more briefly than JSON does. */
const FEWEST_TOKENS_PER_WORD = 0.7;

/** Whether the server counted far fewer tokens than the request can have. Ollama gives no other sign of a cut. */
export function wasPromptCut(request: object, countedTokens: number): boolean {
  const isHalfWindow = Math.abs(countedTokens - SMALLEST_WINDOW / 2) <= MARGIN;
  if (countedTokens < SMALLEST_WINDOW - MARGIN && !isHalfWindow) return false;
  const fits = (json: string): boolean => Buffer.byteLength(json) <= countedTokens * MOST_BYTES_PER_TOKEN;
  if (fits(JSON.stringify(request))) return false;
  const text = JSON.stringify(request, (key, value: unknown) => (key === "encrypted_content" ? undefined : value));
  if (fits(text)) return false;
  const words = text.match(/\p{L}{1,12}|\d{1,3}/gu)?.length ?? 0;
  return countedTokens < words * FEWEST_TOKENS_PER_WORD;
}

export function describeCutPrompt(countedTokens: number): string {
  return (
    `The model server read only ${countedTokens.toLocaleString("en-US")} tokens of the request, and dropped the rest. ` +
    "Give the model a larger context window (for Ollama, with OLLAMA_CONTEXT_LENGTH), and set HOLDPOINT_MODEL_CONTEXT to match."
  );
}
