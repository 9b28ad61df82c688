import { BOT_ID, BOT_USER_ID, ORGANISATION_ID, TEAM } from "./cast.ts";
import { rateLimited } from "./faults.ts";
import type { Files } from "./files.ts";
import { chatMethods } from "./methods/chat.ts";
import { conversationMethods } from "./methods/conversations.ts";
import { threadMethods } from "./methods/threads.ts";
import { userMethods } from "./methods/users.ts";
import { viewMethods } from "./methods/views.ts";
import { createRateLimits } from "./rate-limits.ts";
import type { Views } from "./views.ts";
import { Refusal, type Reply, type Wire } from "./wire.ts";
import type { Workspace } from "./workspace.ts";

export const BOT_TOKEN = "xoxb-stand-in-bot-token";
export const APP_TOKEN = "xapp-stand-in-app-token";

export function webApi(workspace: Workspace, views: Views, newSocketUrl: () => string, files: Files) {
  const methods: Record<string, (args: Wire) => Wire> = {
    "auth.test": () => ({
      ...{ url: `https://${TEAM.domain}.slack.com/`, team: "Example", team_id: TEAM.id, is_enterprise_install: false },
      ...{ user: "holdpoint", user_id: BOT_USER_ID, bot_id: BOT_ID },
      // The organisation's id stands in the workspace's place.
      ...(workspace.options.organisation && {
        ...{ is_enterprise_install: true, enterprise_id: ORGANISATION_ID, team_id: ORGANISATION_ID },
      }),
    }),
    "auth.teams.list": () => ({ teams: (workspace.options.organisation ?? [TEAM.id]).map((id) => ({ id, name: id })) }),
    "apps.connections.open": () => ({ url: newSocketUrl() }),
    ...chatMethods(workspace),
    ...conversationMethods(workspace),
    ...files.methods(),
    ...threadMethods(workspace),
    ...userMethods(workspace),
    ...viewMethods(workspace, views),
  };

  const secondsToWait = createRateLimits();

  function run(method: string, args: Wire, token: string | undefined) {
    const handler = methods[method];
    if (!handler) throw new Refusal("unknown_method", "the stand-in does not have it");
    if (!token) throw new Refusal("not_authed");
    if (![BOT_TOKEN, APP_TOKEN].includes(token)) throw new Refusal("invalid_auth");
    if ((token === APP_TOKEN) !== (method === "apps.connections.open")) throw new Refusal("not_allowed_token_type");
    if (args?.constructor !== Object) throw new Refusal("invalid_json", "the body is not a JSON object");
    return handler(args);
  }

  return (method: string, args: Wire, token: string | undefined): Reply => {
    const scopes = token === APP_TOKEN ? ["connections:write"] : workspace.options.scopes;
    const headers = [BOT_TOKEN, APP_TOKEN].includes(token ?? "") ? { "x-oauth-scopes": scopes.join(",") } : undefined;
    const wait = secondsToWait(method, workspace.options.perMinute[method]);
    if (wait > 0) return rateLimited(wait);
    try {
      return { status: 200, headers, body: structuredClone({ ok: true, ...run(method, args, token) }) };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.fault) workspace.violations.push(`${method}: ${error.message}`);
      if (error.code === "ratelimited") return rateLimited(1);
      const detail = error.fault && { response_metadata: { messages: [`[ERROR] ${error.fault}`] } };
      return { status: 200, headers, body: { ok: false, error: error.code, ...error.fields, ...detail } };
    }
  };
}
