import type { AuditLine } from "../../src/shared/rules/audit/entry.ts";
import type { Answer, Click, People } from "./people.ts";
import type { Period } from "./service.ts";
import type { Execution, Lapse, Stage } from "./stage.ts";

/** What can be seen from outside. None of it is read from Holdpoint's records but through `audit export`. */
export interface Evidence {
  seed: number;
  tasks: Map<number, Answer>;
  clicks: Click[];
  executions: Execution[];
  audit: AuditLine[];
  /** Why `audit export` or `audit verify` failed, if one did. */
  auditFault?: string;
  /** The bot's messages as Slack now shows them. A marker is `<run or approval>/<which message>`. */
  messages: { marker: string; buttons: string[] }[];
  /** Processes that ended by themselves, and requests that the real Slack or OpenAI would refuse. */
  mishaps: string[];
  /** Each claim of a call, with the times at which its worker, Redis or a tool's server was killed or frozen. */
  claims: { runId: string; at: number; outages: Period[] }[];
  /** Processes that computed for so long without a break that they could have lost their leases. */
  blocks: string[];
  lapses: Lapse[];
}

/** The stand-in also complains of what a killed bot cannot help. */
const EXCUSED = /not acknowledged|answers no waiting envelope|more than one post a second/;

export async function gather(stage: Stage, people: People, seed: number): Promise<Evidence> {
  const { slack, model, services, holdpoint, write } = stage;
  let exported = "";
  let auditFault: string | undefined;
  try {
    const [trail, jwks] = await Promise.all([holdpoint("audit", "export"), holdpoint("jwks")]);
    exported = trail;
    await holdpoint("audit", "verify", write("audit.jsonl", trail), "--jwks", write("jwks.json", jwks));
  } catch (error) {
    auditFault = String(error);
  }
  return {
    ...{ seed, tasks: people.tasks, clicks: people.clicks, executions: stage.executions(), auditFault },
    // The last line is the seal.
    audit: exported
      .split("\n")
      .slice(0, -2)
      .map((line) => JSON.parse(line)),
    messages: slack.messages().map((sent) => ({ marker: sent.blocks[0]?.block_id, buttons: slack.buttonsOf(sent) })),
    claims: services.flatMap(({ claims, outages: own }) => {
      const outages = [...own, ...stage.outages];
      return claims.map((claim) => ({ ...claim, outages }));
    }),
    blocks: services.flatMap(({ name, blocks }) => blocks.map((ms) => `${name} for ${(ms / 1000).toFixed(1)} s`)),
    lapses: stage.lapses,
    mishaps: [
      ...services.flatMap(({ crashes }) => crashes),
      ...slack.violations.filter((violation) => !EXCUSED.test(violation)),
      ...model.rejections.map(({ message }) => message),
    ],
  };
}
