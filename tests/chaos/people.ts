import { setTimeout as sleep } from "node:timers/promises";
import type { Message } from "../support/slack/index.ts";
import { APPROVERS, BYSTANDER, callIn, OVERSIZED, type PlannedCall, QUORUM, REVERSIBLE, taskText } from "./plan.ts";
import { seeded } from "./random.ts";
import type { Stage } from "./stage.ts";
import { after, waitFor } from "./wait.ts";

const REFUSED = /nothing was done|not taken/;
const UNSURE = /cannot tell whether|Try again|Upgrade Holdpoint/;
const AGAIN_AFTER_MS = 400;
/** A bot relies for 2 s on what Slack said about a voter. */
const LOOK_UP_KEPT_MS = 2200;

/** `unsure`: Slack got no acknowledgement, or the bot said that it could not tell. */
export type Answer = "acknowledged" | "refused" | "unsure";

export interface Click {
  approvalId: string;
  change: string;
  user: string;
  button: string;
  at: number;
  answer: Answer;
  acknowledgedAt?: number;
}

/** Someone approves after another's Deny, while the look-up of the person who denied meets this. */
const LOOK_UP_FAULTS = {
  "overtaking while Slack hangs": { kind: "hang" },
  "overtaking while Slack fails": { kind: "http" },
} as const;

export type Mischief =
  "duplicate click" | "racing clicks" | "bystander's click" | "duplicate command" | keyof typeof LOOK_UP_FAULTS;

/** Requesters and approvers. They know only what Slack shows them and what the tool's log says. */
export class People {
  readonly tasks = new Map<number, Answer>();
  readonly clicks: Click[] = [];
  /** The runs whose answer is in Slack. */
  readonly answered = new Set<string>();
  /** Each is done at the next chance, and taken out once the bots have acknowledged it. */
  readonly mischief = new Set<Mischief>();
  acknowledged = 0;
  /** The least time that a new card waits for its first click. */
  dawdleMs = 0;
  readonly #stage: Stage;
  readonly #seed: number;
  readonly #over: AbortSignal;
  readonly #asked = new Set<string>();
  readonly #underWay = new Set<Mischief>();
  readonly #apologies: Message[] = [];

  constructor(stage: Stage, seed: number, over: AbortSignal) {
    this.#stage = stage;
    this.#seed = seed;
    this.#over = over;
    stage.slack.watch((message) => this.#read(message));
  }

  /** One person in a channel of their own, who gives a task, waits for its answer, and gives the next. */
  async request(number: number, enough: AbortSignal, patienceMs: number) {
    while (!enough.aborted) {
      const { answer, reply, ack } = await this.giveTask(number);
      if (answer !== "acknowledged") {
        await sleep(AGAIN_AFTER_MS);
        continue;
      }
      await this.#misbehave("duplicate command", async () => (await ack.redeliver()).acked);
      const runId = /run_\w+/.exec(reply)?.[0];
      if (runId) await waitFor(() => this.answered.has(runId), after(patienceMs, enough));
      else await sleep(3000);
    }
  }

  /** Types a slash command as that requester. */
  command(number: number, text: string) {
    const { slack } = this.#stage;
    const [user, channel] = [`U0REQUESTER${number}`, `C0TEAM${number}`];
    slack.users[user] ??= { name: `Requester${number}` };
    slack.channels[channel] ??= { name: `team-${number}`, members: [slack.botUserId, user, BYSTANDER, ...APPROVERS] };
    return slack.command({ user, channel, text });
  }

  async giveTask(number: number) {
    const task = this.tasks.size + 1;
    this.tasks.set(task, "unsure");
    const ack = await this.command(number, taskText(task));
    const reply: string = ack.body?.text ?? "";
    const answer = reply.startsWith("Got it.") ? "acknowledged" : REFUSED.test(reply) ? "refused" : "unsure";
    this.tasks.set(task, answer);
    if (answer === "acknowledged") this.acknowledged++;
    return { answer, reply, ack };
  }

  #read(message: Message) {
    const { slack } = this.#stage;
    const [subject = "", kind] = message.blocks[0]?.block_id.split("/") ?? [];
    if (kind === "answer") this.answered.add(subject);
    if (!kind && (REFUSED.test(message.text) || UNSURE.test(message.text))) this.#apologies.push(message);
    // One card of an approval is enough. A click on a second one would help the bot to find it.
    if (kind !== "card" || this.#asked.has(subject) || slack.buttonsOf(message).length === 0) return;
    this.#asked.add(subject);
    const text = slack.textOf(message);
    const isReversible = text.includes(REVERSIBLE) || /\bUndo\b/.test(text);
    const unplanned: PlannedCall = isReversible
      ? { change: REVERSIBLE, tool: "gated", approve: true }
      : { change: OVERSIZED, tool: "auto", approve: false };
    void this.#decide(subject, message, callIn(this.#seed, text) ?? unplanned);
  }

  async #decide(approvalId: string, card: Message, { change, tool, approve }: PlannedCall) {
    const random = seeded(this.#seed, change);
    await sleep(this.dawdleMs + random.between(0, 300));
    const press = (user: string, button: string, twice = false, giveUp = after(30_000, this.#over)) =>
      this.#press(card, { approvalId, change, user, button }, twice, giveUp);
    const approvers = random.shuffled(APPROVERS);
    const quorum = approvers.slice(0, Math.max(1, QUORUM[tool]));
    const other = approvers.at(-1) as string;

    let votes = quorum.map((user) => [user, "Approve"]);
    if (this.#stage.slack.textOf(card).startsWith("Outcome unknown")) {
      const happened = this.#stage.executions().some((execution) => execution.change === change);
      votes = happened ? [[other, "It happened"]] : quorum.map((user) => [user, "Run again"]);
    } else if (approve) {
      const racers = [...votes, [other, "Deny"]];
      const race = async () => (await Promise.all(racers.map(([user, button]) => press(user, button)))).every(Boolean);
      if (await this.#misbehave("racing clicks", race)) return;
    } else {
      // One vote short of the quorum comes first, so that a denial also shows that too few are not enough.
      votes = [...votes.slice(1), [other, "Deny"]];
      await this.#misbehave("bystander's click", () => press(BYSTANDER, "Approve"));
      for (const kind of Object.keys(LOOK_UP_FAULTS) as (keyof typeof LOOK_UP_FAULTS)[]) {
        const overtake = async () => {
          const when = ({ user }) => user === other;
          const fault = this.#stage.slack.fail("users.info", LOOK_UP_FAULTS[kind], { times: Infinity, when });
          await sleep(LOOK_UP_KEPT_MS);
          for (const [user, button] of [...votes, [quorum[0], "Approve"]]) await press(user, button);
          await sleep(1000);
          fault.release();
          return fault.hits > 0;
        };
        if (await this.#misbehave(kind, overtake)) return;
      }
    }
    for (const [user, button] of votes) {
      if (await this.#misbehave("duplicate click", () => press(user, button, true))) continue;
      // The run needs this vote, so the voter waits for their own card however long the faults hold it up.
      await press(user, button, false, this.#over);
    }
  }

  /** Clicks until that is acknowledged with no apology, and never after: another click would hide a lost vote. */
  async #press(card: Message, what: Omit<Click, "at" | "answer">, twice: boolean, giveUp: AbortSignal) {
    const { slack } = this.#stage;
    const { user } = what;
    // On a batch, Approve is "Approve all 6".
    const button = slack.buttonsOf(card).find((label) => label.startsWith(`${what.button} all `)) ?? what.button;
    // When Slack fails for long enough, the cards go by DM. Only its recipient can click one.
    const isUsable = (message: Message) =>
      message.blocks[0]?.block_id?.startsWith(`${what.approvalId}/card/`) &&
      (!message.channel.startsWith("D") || message.channel === slack.dmChannel(user)) &&
      slack.buttonsOf(message).includes(button);
    let own = card.channel.startsWith("D") ? undefined : card;
    const findOwn = () => {
      own ??= slack.messages().find(isUsable);
      return own !== undefined;
    };
    if (!(await waitFor(findOwn, giveUp))) return false;
    const send = () => slack.click({ user, button, message: own as Message, allowStale: true });
    while (!this.#over.aborted) {
      const click: Click = { ...what, at: Date.now(), answer: "unsure" };
      this.clicks.push(click);
      const earlier = this.#apologies.length;
      // A double tap, which reaches both bots at once, and then the very same payload again.
      const acks = await Promise.all(twice ? [send(), send().then((ack) => ack.redeliver())] : [send()]);
      const isTheirs = ({ channel, visibleTo }: Message) =>
        visibleTo ? visibleTo === user && channel === own?.channel : channel === slack.dmChannel(user);
      if (acks.every(({ acked }) => acked) && !this.#apologies.slice(earlier).some(isTheirs)) {
        Object.assign(click, { answer: "acknowledged", acknowledgedAt: Date.now() });
        return true;
      }
      await sleep(AGAIN_AFTER_MS);
    }
    return false;
  }

  /** False if that mischief is not wanted now. */
  async #misbehave(kind: Mischief, act: () => Promise<boolean>) {
    if (!this.mischief.has(kind) || this.#underWay.has(kind)) return false;
    this.#underWay.add(kind);
    if (await act()) this.mischief.delete(kind);
    this.#underWay.delete(kind);
    return true;
  }
}
