import { buildManifestLink, buildSlackManifest } from "../../bot/slack/manifest.ts";
import { HoldpointError } from "../../shared/base/errors.ts";
import { loadConfig } from "../settings/config.ts";
import type { CommandContext } from "../settings/settings.ts";

const MAX_NAME = 35;

export function manifestCommand(
  context: CommandContext,
  { name, http = false, link = false }: { name: string; http?: boolean; link?: boolean },
): number {
  const { slackCommand: command, publicUrl } = loadConfig(context).settings;
  if (name.trim() === "" || name.length > MAX_NAME)
    throw new HoldpointError(`--name must have 1 to ${MAX_NAME} characters.`);
  if (http && !publicUrl?.startsWith("https:")) {
    throw new HoldpointError(
      "Slack needs an https:// address to deliver to. Set HOLDPOINT_PUBLIC_URL, or leave out --http for Socket Mode.",
    );
  }
  const app = buildSlackManifest({ name, command, publicUrl: http ? publicUrl : undefined });
  process.stdout.write(`${link ? buildManifestLink(app) : JSON.stringify(app, null, 2)}\n`);
  return 0;
}
