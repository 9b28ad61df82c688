import type { Cast } from "./cast.ts";

export interface Reading {
  text: string;
  pings: string[];
  links: { url: string; label: string }[];
}

const BROADCASTS = ["here", "channel", "everyone"];
/** Slack links bare domains too, under more endings than these. */
const BARE_LINK =
  /\bhttps?:\/\/[^\s<>`]*[^\s<>`.,;:!?)*_~]|(?<![\w.+@/-])(?:[\w.+-]+@)?(?:[a-z0-9-]+\.)+(?:com|org|net|io|dev|app|co|ai|example)\b(?:\/[^\s<>`]*)?/gi;

/** Reads Slack's own markup. `bare` says whether addresses and `@names` outside angle brackets come alive. */
export function readMrkdwn(source: string, cast: Cast, bare: { links: boolean; names: boolean }): Reading {
  const reading: Reading = { text: "", pings: [], links: [] };
  // Code is no shelter: control sequences work inside backticks too.
  const parts = source.split(/<([^<>]+)>/);
  for (const prose of parts.filter((_, index) => index % 2 === 0).map(decode)) {
    if (bare.links) reading.links.push(...(prose.match(BARE_LINK) ?? []).map(bareLink));
    if (bare.names)
      for (const [, name = ""] of prose.matchAll(/(?<![a-z0-9])@([a-z0-9]+(?:[._-][a-z0-9]+)*)/gi))
        reading.pings.push(...named(name.toLowerCase(), cast));
  }
  reading.text = decode(unstyle(source).replace(/<([^<>]+)>/g, (_, inside) => control(inside, cast, reading)));
  return reading;
}

/** A date token's words, for a reader in UTC. */
export function formatDate(seconds: number, format: string) {
  const as = (options: Intl.DateTimeFormatOptions) =>
    new Date(seconds * 1000).toLocaleString("en-US", { timeZone: "UTC", ...options }).replace(/\s/g, " ");
  const minutes = Math.round((seconds - Date.now() / 1000) / 60);
  const [amount, unit] =
    Math.abs(minutes) < 60 ? [minutes, "minute" as const] : [Math.round(minutes / 60), "hour" as const];
  const tokens: Record<string, () => string> = {
    date_num: () => new Date(seconds * 1000).toISOString().slice(0, 10),
    date: () => as({ dateStyle: "long" }),
    date_short: () => as({ dateStyle: "medium" }),
    date_long: () => as({ dateStyle: "full" }),
    time: () => as({ timeStyle: "short" }),
    time_secs: () => as({ timeStyle: "medium" }),
    ago: () => new Intl.RelativeTimeFormat("en").format(amount, unit),
  };
  return format.replace(/\{(\w+?)(?:_pretty)?\}/g, (token, name) => tokens[name]?.() ?? token);
}

function control(inside: string, cast: Cast, reading: Reading): string {
  const [target = "", ...rest] = inside.split("|");
  const label = rest.join("|");
  const [command = "", first = "", second = "", third] = target.slice(1).split("^");
  const ping = (who: string, name: string) => {
    reading.pings.push(who);
    return `@${name}`;
  };
  if (target.startsWith("@")) return ping(command, cast.users[command]?.name ?? command);
  if (target.startsWith("#")) return `#${cast.channels[command]?.name ?? command}`;
  if (target.startsWith("!")) {
    if (BROADCASTS.includes(command)) return ping(`@${command}`, command);
    if (command === "subteam") return ping(first, cast.usergroups[first]?.handle ?? first);
    if (command !== "date" || !/^\d+$/.test(first)) return `<${label || command}>`;
    const date = formatDate(Number(first), second);
    if (third) reading.links.push({ url: decode(third), label: date });
    return date;
  }
  reading.links.push({ url: decode(target), label: decode(label || target) });
  return label || target;
}

function named(name: string, cast: Cast): string[] {
  if (BROADCASTS.includes(name)) return [`@${name}`];
  return [
    ...Object.keys(cast.users).filter((id) => cast.users[id]?.name.toLowerCase() === name),
    ...Object.keys(cast.usergroups).filter((id) => cast.usergroups[id]?.handle === name),
  ];
}

function bareLink(label: string) {
  if (/^https?:/i.test(label)) return { url: label, label };
  return { url: /^[^/]*@/.test(label) ? `mailto:${label}` : `http://${label}`, label };
}

/** Takes away the marks that Slack turns into styles. They count only at the edges of words, and not inside code. */
function unstyle(source: string): string {
  const marked =
    /```\n?([\s\S]+?)\n?```|`([^`\n]+)`|<[^<>]+>|(?<![\p{L}\p{N}])([*_~])(?!\s)(.+?)\3(?![\p{L}\p{N}])|^> ?/gmu;
  return source.replace(marked, (whole, fence, code, _mark, styled) => {
    if (styled) return unstyle(styled);
    return fence ?? code ?? (whole.startsWith("<") ? whole : "");
  });
}

function decode(text: string) {
  return text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}
