import { WebClient } from "@slack/web-api";
import { getSlackErrorCode, slackClientOptions } from "../../bot/slack/client.ts";
import { createSlackDirectory, isSharedChannel, type SlackDirectory } from "../../bot/slack/directory.ts";
import { OPTIONAL_SCOPES, SLACK_SCOPES } from "../../bot/slack/manifest.ts";
import type { SlackSettings } from "../../bot/start-bot.ts";
import { errorMessage } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import { isBotId, type Principal, principalKind } from "../../shared/rules/people/person.ts";
import type { Policy } from "../../shared/rules/policy/policy.ts";
import { type DoctorFinding, failure, note, ok, warning } from "./finding.ts";

/** Only reads from Slack. If the policy is invalid, its channels and people are not checked. */
export async function checkSlack(
  settings: SlackSettings | undefined,
  policy: Policy | undefined,
  log: Logger,
): Promise<DoctorFinding[]> {
  if (!settings) return [note("It is off. Set SLACK_BOT_TOKEN to turn it on.")];
  const { botToken, apiUrl, transport, approvalChannel } = settings;
  const slack = new WebClient(botToken, slackClientOptions(apiUrl, log));
  const refused = (error: unknown, name: string, remedy: string): DoctorFinding =>
    failure(
      getSlackErrorCode(error)
        ? `Slack refused ${name} (${getSlackErrorCode(error)}). ${remedy}`
        : `Cannot reach ${apiUrl} (${errorMessage(error)}). Check the network, and SLACK_API_URL.`,
    );

  let self: Awaited<ReturnType<typeof slack.auth.test>>;
  try {
    self = await slack.auth.test();
  } catch (error) {
    return [
      refused(error, "SLACK_BOT_TOKEN", "Copy the Bot User OAuth Token from the app's OAuth & Permissions page."),
    ];
  }
  const findings = [
    ok(`The token is that of ${self.user} in ${self.team}.`),
    checkScopes(self.response_metadata?.scopes),
  ];
  if (transport.type === "socket") {
    const opened = new WebClient(transport.appToken, slackClientOptions(apiUrl, log)).apps.connections.open();
    const remedy = "Make an app-level token with connections:write under the app's Basic Information.";
    findings.push(
      await opened.then(
        () => ok("Socket Mode can connect."),
        (error: unknown) => refused(error, "SLACK_APP_TOKEN", remedy),
      ),
    );
  } else
    findings.push(note("SLACK_SIGNING_SECRET was not checked: only a request from Slack can show that it is right."));
  const channels = new Set([approvalChannel, ...(policy?.rules ?? []).map(({ gate }) => gate.channel)]);
  for (const channel of channels) if (channel) findings.push(await checkChannel(slack, channel, settings));
  const directory = createSlackDirectory(slack, {
    teamId: self.team_id,
    enterpriseId: self.enterprise_id ?? undefined,
    isOrgWide: self.is_enterprise_install,
  });
  return policy ? [...findings, ...(await checkPeople(directory, policy))] : findings;
}

function checkScopes(granted: string[] | undefined): DoctorFinding {
  if (!granted)
    return warning('Slack did not say which scopes the app has. Compare them with those of "holdpoint manifest".');
  const lacking = Object.keys(SLACK_SCOPES).filter((scope) => !granted.includes(scope));
  if (lacking.length === 0) return ok("The app has every scope that it needs.");
  if (lacking.every((scope) => OPTIONAL_SCOPES.includes(scope))) {
    const features = Object.entries(SLACK_SCOPES).flatMap(([scope, feature]) =>
      lacking.includes(scope) ? `${scope} (for ${feature})` : [],
    );
    return warning(
      `The app works, but lacks ${features.join(", ")}. Apply what "holdpoint manifest" prints, and reinstall the app.`,
    );
  }
  const blind = lacking.some((scope) => scope === "channels:read" || scope === "groups:read")
    ? " Until then it cannot ask which channels are shared with another organisation, and sends cards by DM where it is in doubt."
    : "";
  return failure(
    `The app lacks ${lacking.join(", ")}. Apply what "holdpoint manifest" prints, and reinstall the app.${blind}`,
  );
}

async function checkChannel(slack: WebClient, id: string, settings: SlackSettings): Promise<DoctorFinding> {
  try {
    const { channel } = await slack.conversations.info({ channel: id });
    if (channel?.is_archived)
      return failure(`#${channel.name} (${id}) is archived. Unarchive it, or name another channel.`);
    if (channel?.is_member && isSharedChannel(channel) && !settings.allowedSharedChannels.includes(id)) {
      return warning(
        `#${channel.name} (${id}) is shared with another organisation, so its cards go to the approvers by DM. Name another channel, or list it in HOLDPOINT_ALLOW_SHARED_CHANNELS.`,
      );
    }
    return channel?.is_member
      ? ok(`The app is in #${channel.name}.`)
      : failure(`The app is not in #${channel?.name} (${id}). Invite it there.`);
  } catch (error) {
    return failure(
      `The app cannot see the channel ${id} (${getSlackErrorCode(error) ?? errorMessage(error)}). Check the id, and invite the app if it is private.`,
    );
  }
}

async function checkPeople(directory: SlackDirectory, policy: Policy): Promise<DoctorFinding[]> {
  const { defaultApprovers, admins, requesters = [], groups, rules } = policy;
  const ofRules = rules.flatMap(({ gate }) => [...gate.approvers, ...(gate.escalate?.to ?? [])]);
  const named = [
    ...new Set([...defaultApprovers, ...admins, ...requesters, ...[...groups.values()].flat(), ...ofRules]),
  ];
  const inSlack = named.filter((principal) => principalKind(principal) !== "local" && !isBotId(principal));
  if (inSlack.length === 0) return [];
  const faults: DoctorFinding[] = [];
  for (const name of inSlack) {
    const fault = await directory.expand([name]).then(
      (people) => (people.length > 0 ? undefined : failure(describeUnknownPerson(name))),
      (error: unknown) =>
        warning(
          `Could not look up ${name} (${getSlackErrorCode(error) ?? errorMessage(error)}). Check the app's scopes, or try again in a minute.`,
        ),
    );
    if (fault) faults.push(fault);
  }
  return faults.length > 0 ? faults : [ok("Everyone whom the policy names is in the workspace.")];
}

function describeUnknownPerson(name: Principal): string {
  const what = principalKind(name) === "user_group" ? "a user group with members" : "an active member of the workspace";
  return `${name} is not ${what}. Correct the name in the policy or in HOLDPOINT_APPROVERS.`;
}
