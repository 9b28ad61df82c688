import type { JsonObject } from "../../shared/base/json.ts";

/** Every scope that the bot asks for, and the one thing that it needs it for. */
export const SLACK_SCOPES = {
  commands: "the slash command",
  "chat:write": "posting and updating its messages",
  "im:write": "opening a DM with an approver or a requester",
  "app_mentions:read": "tasks given by a mention",
  "users:read": "telling members from guests and outsiders",
  "users:read.email": "approvers named by email",
  "usergroups:read": "approvers named by user group",
  "channels:read": "knowing who can see a public channel, and whether it is shared",
  "groups:read": "knowing who can see a private channel, and whether it is shared",
  "channels:history": "reading threads in public channels, and seeing a task deleted there",
  "groups:history": "reading threads in private channels, and seeing a task deleted there",
  "im:history": "tasks given in a DM, and finding its own post there",
  "mpim:read": "knowing who is in a group DM, and whether it is shared",
  "mpim:history": "reading threads in group DMs",
  "files:read": "files that are attached to a task",
  "files:write": "attaching files to an answer",
} as const;

/** Without one of these, only the feature that needs it is lost. */
export const OPTIONAL_SCOPES = ["mpim:read", "mpim:history", "files:read", "files:write"];

export function describeMissingScope(scope: string): string {
  return `The Slack app lacks the ${scope} scope. Ask an admin to apply "holdpoint manifest" and reinstall the app.`;
}

export interface ManifestOptions {
  name: string;
  command: string;
  /** Where Slack can reach the bot. Without it, the app uses Socket Mode. */
  publicUrl?: string;
}

/** Opens Slack's page for a new app, with the manifest filled in. */
export function buildManifestLink(manifest: JsonObject): string {
  return `https://api.slack.com/apps?new_app=1&manifest_json=${encodeURIComponent(JSON.stringify(manifest))}`;
}

export function buildSlackManifest({ name, command, publicUrl }: ManifestOptions): JsonObject {
  const url = publicUrl && `${publicUrl.replace(/\/+$/, "")}/slack/events`;
  const requestUrl: JsonObject = url ? { request_url: url } : {};
  return {
    display_information: { name, description: "Runs tasks, and asks for approval before anything destructive." },
    features: {
      bot_user: { display_name: name, always_online: true },
      app_home: { home_tab_enabled: true, messages_tab_enabled: true, messages_tab_read_only_enabled: false },
      slash_commands: [
        {
          command,
          description: "Give the agent a task",
          usage_hint:
            "<task> | help | status | pending | cancel <run> | undo <run> | standing | login | pause | resume",
          should_escape: true,
          ...(url ? { url } : {}),
        },
      ],
    },
    oauth_config: { scopes: { bot: Object.keys(SLACK_SCOPES) } },
    settings: {
      socket_mode_enabled: !url,
      interactivity: { is_enabled: true, ...requestUrl },
      event_subscriptions: {
        bot_events: [
          "app_home_opened",
          "app_mention",
          "channel_shared",
          "message.channels",
          "message.groups",
          "message.im",
          "message.mpim",
        ],
        ...requestUrl,
      },
      org_deploy_enabled: false,
      token_rotation_enabled: false,
    },
  };
}
