const ENTITIES: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">" };

/** What a person typed, from the form in which Slack sends it. Mentions of the bot itself are dropped. */
export function decodeSlackText(text: string, botUserId: string): string {
  return text
    .replace(new RegExp(String.raw`^\s*<@${botUserId}(\|[^<>]*)?>\s*[,:]`), "")
    .replace(/<!date\^(\d{1,11})\^[^<>|]*(?:\|([^<>]*))?>/g, (_whole, seconds: string, label?: string) => {
      const time = new Date(Number(seconds) * 1000).toISOString().replace(".000", "");
      return label ? `${label} (${time})` : time;
    })
    .replace(/<([^<>|\s]+)(?:\|([^<>]*))?>/g, (whole, target: string, label?: string) => {
      if (target === `@${botUserId}`) return "";
      if (/^[@#][A-Z0-9_]+$/.test(target)) return label ? target[0] + label : target;
      if (/^!(here|channel|everyone)$/.test(target)) return label || `@${target.slice(1)}`;
      if (/^!subteam\^\w+$/.test(target)) return label || `@group (${target.slice("!subteam^".length)})`;
      const address = /^(?:https?:\/\/|mailto:|tel:)(.+)$/.exec(target)?.[1];
      if (!address) return whole;
      // Slack makes a link of anything that looks like one, such as the file name notes.md.
      if (label === address || `${label}/` === address) return label ?? address;
      return label && label !== target ? `${label} (${target})` : target;
    })
    .replace(/&(amp|lt|gt);/g, (entity) => ENTITIES[entity] ?? entity)
    .replace(/\u00a0/g, " ")
    .trim();
}
