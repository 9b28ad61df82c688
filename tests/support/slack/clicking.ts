import { controlsOf, optionsOf } from "./block-kit.ts";
import { TEAM } from "./cast.ts";
import { applyResponseAction, type Entry, fillIn, labelled, stateOf, stateOfAll } from "./forms.ts";
import { toWire } from "./methods/chat.ts";
import { type Act, FROM_SLACK, person, type Stage, visit } from "./stage.ts";
import type { Wire } from "./wire.ts";
import type { Message } from "./workspace.ts";

interface Interaction extends Act {
  /** Leaves out `user.team_id`, which Slack's types call optional. */
  omitTeamId?: boolean;
}

interface Target extends Interaction {
  /** Any snapshot of the message or view: it is used as it is now. Default: the person's open modal. */
  message?: Message;
  view?: Wire;
  /** Uses the snapshot as it was, like a client that has not caught up. */
  allowStale?: boolean;
  /** Which one, counting from 0, where several have the label. */
  nth?: number;
}

/** Buttons, menus and forms. */
export function clicking(stage: Stage) {
  const { workspace, views, responses, delivery } = stage;
  /** What each person has chosen in the menus of a message, until it is redrawn. */
  const choices = new Map<string, Wire>();

  function from({ user: id, omitTeamId }: Interaction) {
    const { handle, team_id } = person(stage, id);
    const user = { id, username: handle, name: handle, ...(!omitTeamId && { team_id }) };
    return { ...FROM_SLACK, team: TEAM, user, enterprise: null, is_enterprise_install: false };
  }

  function openView(user: string, snapshot?: Wire) {
    const open = snapshot ? views.find((view) => view.id === snapshot.id) : views.top(user);
    if (!open || ![views.top(user), views.home(user)].includes(open))
      throw new Error(`${user} does not have ${snapshot ? "that view" : "a modal"} in front of them.`);
    return open;
  }

  function inMessage(user: string, snapshot: Message, allowStale?: boolean) {
    const message = allowStale ? snapshot : workspace.messages.get(snapshot.ts);
    if (!message) throw new Error("That message is gone. Pass allowStale to click it all the same.");
    const { channel, ts, thread_ts, visibleTo, blocks } = message;
    if (visibleTo && visibleTo !== user) throw new Error(`Only ${visibleTo} sees that message.`);
    const key = `${user} ${ts} ${message.updates}`;
    const entered = choices.get(key) ?? {};
    choices.set(key, entered);
    const context = () => ({
      container: { type: "message", message_ts: ts, channel_id: channel, is_ephemeral: Boolean(visibleTo), thread_ts },
      channel: { id: channel, name: visit(stage, user, channel).name },
      // Slack keeps no copy of an ephemeral message to send along.
      ...(!visibleTo && { message: toWire(message, true) }),
      state: stateOfAll(blocks, entered),
      response_url: responses.newUrl({ user, channel, ts }),
      trigger_id: views.newTrigger(user),
    });
    return { blocks, entered, context };
  }

  /** A view has no channel and no `response_url`. */
  function inView(user: string, snapshot: Wire, allowStale?: boolean) {
    const open = allowStale && snapshot ? { view: snapshot, entered: {} } : openView(user, snapshot);
    const { errors: _, ...view } = open.view;
    const context = () => ({
      container: { type: "view", view_id: view.id },
      view: { ...view, state: stateOfAll(view.blocks, open.entered) },
      trigger_id: views.newTrigger(user, view.type === "modal"),
    });
    return { blocks: view.blocks as Wire[], entered: open.entered as Wire, context };
  }

  function locate(target: Target) {
    const { user, message, view, allowStale } = target;
    if ("message" in target && !message) throw new Error("There is no such message.");
    const place = message ? inMessage(user, message, allowStale) : inView(user, view, allowStale);
    const controls = place.blocks.flatMap((block) => controlsOf(block).map((control) => ({ block, control })));
    return { ...place, controls };
  }

  function pick<T>(items: T[], labelOf: (item: T) => string, label: string, noun: string, nth?: number) {
    const found = nth === undefined ? undefined : items.filter((item) => labelOf(item) === label)[nth];
    if (nth !== undefined && !found) throw new Error(`There is no ${noun} "${label}" number ${nth}.`);
    return found ?? labelled(items, labelOf, label, noun);
  }

  function act(target: Target, context: Wire, { block, control }: Wire, fields: Wire) {
    const action = { type: control.type, block_id: block.block_id, action_id: control.action_id, ...fields };
    const actions = [{ ...action, action_ts: workspace.newTs() }];
    return delivery.send(
      "interactive",
      { type: "block_actions", ...from(target), ...context, actions },
      target,
      (body) => {
        if (body !== undefined) workspace.violations.push("block_actions: Slack shows nobody the body of this ack");
      },
    );
  }

  return {
    /** Presses the button with this label, and says yes if it asks for confirmation. */
    async click(target: Target & { button: string }) {
      const { controls, context } = locate(target);
      const buttons = controls.filter(({ control }) => control.type === "button");
      const found = pick(buttons, ({ control }) => control.text.text, target.button, "button", target.nth);
      const { text, value, style, url } = found.control;
      return act(target, context(), found, { text, value, style, url });
    },

    /** Chooses by label in a select, an overflow menu, radio buttons or checkboxes. */
    async select(target: Target & { option: Entry }) {
      const { controls, entered, context } = locate(target);
      const offers = controls
        .filter(({ block }) => target.message || block.type !== "input" || block.dispatch_action)
        .flatMap((place) => optionsOf(place.control).map((option) => ({ ...place, label: option.text.text })));
      const found = pick(offers, ({ label }) => label, [target.option].flat()[0] ?? "", "option", target.nth);
      const { block, control } = found;
      const state = stateOf(control, target.option);
      entered[block.block_id] = { ...entered[block.block_id], [control.action_id]: state };
      if (block.type === "input" && !block.dispatch_action) return undefined;
      return act(target, context(), found, state);
    },

    /** Types in the person's open modal, and leaves it open. */
    fill: (user: string, values: Record<string, Entry>) => fillIn(openView(user), values),

    /** Fills in the person's open modal by its labels and submits it. Also returns the `errors` shown, by label. */
    async submit(submission: Interaction & { view?: Wire; values?: Record<string, Entry> }) {
      const open = openView(submission.user, submission.view);
      if (!open.view.submit) throw new Error("That view has no submit button.");
      fillIn(open, submission.values ?? {});
      open.errors = {};
      const payload = {
        ...{ type: "view_submission", ...from(submission), trigger_id: views.newTrigger(open.user), response_urls: [] },
        view: { ...open.view, state: stateOfAll(open.view.blocks, open.entered) },
      };
      const ack = await delivery.send("interactive", payload, submission, (body) =>
        applyResponseAction(views, open, body),
      );
      return { ...ack, errors: open.errors };
    },

    /** Presses the open modal's close button. The app hears of it only if the view has `notify_on_close`. */
    async closeModal(user: string) {
      const open = openView(user);
      const { view } = open;
      views.close(open, view.clear_on_close);
      if (!view.notify_on_close) return undefined;
      return delivery.send(
        "interactive",
        { type: "view_closed", ...from({ user }), view, is_cleared: view.clear_on_close },
        {},
      );
    },
  };
}
