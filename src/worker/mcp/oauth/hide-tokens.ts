/** Hiding a shorter one would garble the answer. */
const SHORTEST_TOKEN = 8;

/** The same response without the tokens, so that a server which quotes one puts it in no log, result or card. */
export function hideTokens(response: Response, tokens: readonly string[]): Response {
  const forms = tokens
    .filter((token) => token.length >= SHORTEST_TOKEN)
    .flatMap((token) => [...new Set([token, token.replaceAll("/", "\\/"), encodeURIComponent(token)])]);
  if (!response.body || forms.length === 0) return response;
  // Tokens are ASCII, and latin1 gives every other byte back as it was.
  let held = "";
  const filter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      const text = forms.reduce(
        (rest, form) => rest.replaceAll(form, "[hidden]"),
        held + Buffer.from(chunk).toString("latin1"),
      );
      const end = Math.min(...forms.map((form) => findUnfinished(text, form)));
      held = text.slice(end);
      controller.enqueue(Buffer.from(text.slice(0, end), "latin1"));
    },
    flush: (controller) => controller.enqueue(Buffer.from(held, "latin1")),
  });
  const { status, statusText, headers } = response;
  return new Response(response.body.pipeThrough(filter), { status, statusText, headers });
}

/** Where the beginning of `form` runs into the end of `text`, or else that end. */
function findUnfinished(text: string, form: string): number {
  let at = Math.max(text.length - form.length + 1, 0);
  while (at < text.length && !form.startsWith(text.slice(at))) at++;
  return at;
}
