export const TEAM = { id: "T0HOME", domain: "example" };
export const ORGANISATION_ID = "E0EXAMPLE";
export const APP_ID = "A0HOLDPOINT";
export const BOT_ID = "B0HOLDPOINT";
export const BOT_USER_ID = "U0BOT";

export interface User {
  /** The display name. In lower case it is the handle. */
  name: string;
  email?: string;
  tz?: string | null;
  /** Default: our own workspace. */
  team_id?: string;
  is_restricted?: boolean;
  is_ultra_restricted?: boolean;
  is_stranger?: boolean;
  is_bot?: boolean;
  deleted?: boolean;
}

export interface Channel {
  name: string;
  members: string[];
  is_private?: boolean;
  is_im?: boolean;
  is_mpim?: boolean;
  is_archived?: boolean;
  /** Shared with another organisation through Slack Connect, or invited to be. */
  is_ext_shared?: boolean;
  is_pending_ext_shared?: boolean;
}

interface UserGroup {
  handle: string;
  /** Default: our own workspace. */
  team_id?: string;
  users: string[];
  disabled?: boolean;
}

/** Each keyed by id. Tests change them as they like. */
export interface Cast {
  users: Record<string, User>;
  channels: Record<string, Channel>;
  usergroups: Record<string, UserGroup>;
}

export function defaultCast(): Cast {
  const members = ["U0ASKER", "U0ANA", "U0BEN", "U0CARA", "U0DAN"];
  return {
    users: {
      [BOT_USER_ID]: { name: "Holdpoint", is_bot: true },
      U0ASKER: { name: "Asker", email: "asker@example.com" },
      U0ANA: { name: "Ana", email: "ana@example.com" },
      U0BEN: { name: "Ben", email: "ben@example.com" },
      U0CARA: { name: "Cara", email: "cara@example.com" },
      U0DAN: { name: "Dan", email: "dan@example.com" },
      U0GUEST: { name: "Guest", email: "guest@example.com", is_restricted: true },
      // Slack does not mark the sender of reminders as a bot.
      USLACKBOT: { name: "Slackbot" },
      USLACK: { name: "Slack" },
      // Someone who shares a channel with the app is no stranger: only the team gives an outsider away.
      U0OUTSIDER: { name: "Outsider", email: "outsider@example.org", team_id: "T0OTHER" },
    },
    channels: {
      C0GENERAL: { name: "general", members: [BOT_USER_ID, ...members, "U0GUEST", "U0OUTSIDER"] },
      C0APPROVALS: { name: "approvals", members: [BOT_USER_ID, "U0ANA", "U0BEN", "U0CARA"] },
      C0SMALL: { name: "small", members: [BOT_USER_ID, "U0ASKER"], is_private: true },
      C0CONNECT: { name: "ext-partner", members: [BOT_USER_ID, ...members, "U0OUTSIDER"], is_ext_shared: true },
      C0NOBOT: { name: "no-bot", members: [...members] },
      C0SECRET: { name: "secret", members: ["U0ASKER", "U0ANA"], is_private: true },
      D0ASKERANA: { name: "directmessage", members: ["U0ASKER", "U0ANA"], is_im: true },
    },
    usergroups: { S0FINANCE: { handle: "finance-leads", users: ["U0BEN", "U0CARA"] } },
  };
}

export function isOutsider(user: User) {
  return (user.team_id ?? TEAM.id) !== TEAM.id;
}
