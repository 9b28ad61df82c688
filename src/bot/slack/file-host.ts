import { HoldpointError } from "../../shared/base/errors.ts";
import { createProxyFetch } from "../../shared/base/proxy.ts";

const TRANSFER_WITHIN_MS = 60_000;
const MAX_REDIRECTS = 5;

export interface FileHost {
  /** Undefined if the file has more than `maxBytes`. Throws a `HoldpointError` where trying again would not help. */
  download(url: string, maxBytes: number): Promise<Buffer | undefined>;
  /** To an address from `files.getUploadURLExternal`, which needs no token. */
  upload(url: string, bytes: Buffer): Promise<void>;
}

/** Slack's own file host. Where `SLACK_API_URL` names another server than Slack, it is that server. */
export function getFileOrigin(apiUrl: string): string {
  const { hostname, origin } = new URL(apiUrl);
  const domain = /^(?:www\.)?(slack\.com|slack-gov\.com)$/.exec(hostname)?.[1];
  return domain ? `https://files.${domain}` : origin;
}

/** A file's address comes from a message, so no request goes anywhere but to the file host, even after a redirect. */
export function createFileHost(apiUrl: string, botToken: string): FileHost {
  const fetch = createProxyFetch();
  const origin = getFileOrigin(apiUrl);
  const requireOwn = (address: string, base?: URL): URL => {
    const url = URL.canParse(address, base?.href) ? new URL(address, base) : undefined;
    if (url?.origin !== origin || url.username) throw new HoldpointError("it is not on Slack's own file host");
    return url;
  };

  return {
    async download(address, maxBytes) {
      const signal = AbortSignal.timeout(TRANSFER_WITHIN_MS);
      let url = requireOwn(address);
      for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
        const headers = { authorization: `Bearer ${botToken}` };
        const response = await fetch(url, { headers, redirect: "manual", signal });
        if (response.ok) return readUpTo(response, maxBytes);
        await response.body?.cancel();
        const location = response.headers.get("location");
        if (response.status >= 500 || response.status === 429) throw new Error(`HTTP ${response.status}`);
        if (!location) throw new HoldpointError(`Slack would not hand it over (HTTP ${response.status})`);
        url = requireOwn(location, url);
      }
      throw new HoldpointError("Slack kept redirecting the request");
    },

    async upload(address, bytes) {
      const response = await fetch(requireOwn(address), {
        method: "POST",
        headers: { "content-type": "application/octet-stream" },
        body: new Uint8Array(bytes),
        redirect: "error",
        signal: AbortSignal.timeout(TRANSFER_WITHIN_MS),
      });
      await response.body?.cancel();
      if (!response.ok) throw new Error(`Slack answered an upload with HTTP ${response.status}.`);
    },
  };
}

async function readUpTo({ body }: Response, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
