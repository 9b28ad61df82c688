/** What each method's page promises for a minute. Slack tolerates bursts beyond these, and the stand-in does not. */
export const DOCUMENTED_LIMITS: Record<string, number> = {
  "usergroups.list": 20,
  "usergroups.users.list": 20,
  "auth.teams.list": 20,
  "chat.update": 50,
  "conversations.open": 50,
  "conversations.info": 50,
  "conversations.history": 50,
  "conversations.replies": 50,
  "users.lookupByEmail": 50,
  "users.info": 100,
  "conversations.members": 100,
  "chat.postEphemeral": 100,
  "views.open": 100,
  "views.update": 100,
  "views.publish": 100,
  // Slack says "several hundred" for a workspace.
  "chat.postMessage": 300,
};

/** Counts a call, or gives the seconds until the method has room for it. */
export function createRateLimits() {
  const calls = new Map<string, number[]>();
  return (method: string, perMinute = Infinity): number => {
    if (perMinute === Infinity) return 0;
    const now = Date.now();
    const recent = (calls.get(method) ?? []).filter((at) => now - at < 60_000);
    if (recent.length >= perMinute) return Math.ceil(((recent[0] ?? now) + 60_000 - now) / 1000);
    calls.set(method, [...recent, now]);
    return 0;
  };
}
