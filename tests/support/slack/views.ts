import { randomUUID } from "node:crypto";
import { refuseAny, viewRefusals } from "./block-kit.ts";
import { APP_ID, BOT_ID, TEAM } from "./cast.ts";
import { Refusal, type Wire } from "./wire.ts";
import { type Workspace, withIds } from "./workspace.ts";

const MAX_STACK = 3;

/** A view in front of one person. */
export interface OpenView {
  user: string;
  /** As Slack sends it to the app. */
  view: Wire;
  /** What the person has entered, by block id and action id. It outlives updates that keep those ids. */
  entered: Record<string, Record<string, Wire>>;
  /** The errors beside its fields, by label. */
  errors: Record<string, string>;
}

/** Modals, Home tabs, and the triggers that allow a modal to open. */
export class Views {
  readonly #workspace: Workspace;
  readonly #triggers = new Map<string, { user: string; inModal: boolean; issuedAt: number; used: boolean }>();
  readonly #stacks = new Map<string, OpenView[]>();
  readonly #homes = new Map<string, OpenView>();

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
  }

  newTrigger(user: string, inModal = false) {
    const id = `${this.#workspace.newTs()}.${randomUUID().replaceAll("-", "")}`;
    this.#triggers.set(id, { user, inModal, issuedAt: Date.now(), used: false });
    return id;
  }

  spendTrigger(id: string) {
    const trigger = this.#triggers.get(id);
    if (!trigger) throw new Refusal("invalid_trigger_id", "no such trigger was issued");
    if (trigger.used) throw new Refusal("exchanged_trigger_id", "a trigger works once");
    const age = Date.now() - trigger.issuedAt;
    if (age >= this.#workspace.options.triggerTtlMs) throw new Refusal("expired_trigger_id", `used after ${age} ms`);
    trigger.used = true;
    return trigger;
  }

  top(user: string) {
    return this.#stacks.get(user)?.at(-1);
  }

  home(user: string) {
    return this.#homes.get(user);
  }

  find(test: (view: Wire) => boolean) {
    return [...this.#homes.values(), ...[...this.#stacks.values()].flat()].find((open) => test(open.view));
  }

  open(user: string, view: Wire) {
    const open = this.#create(user, view, []);
    this.#stacks.set(user, [open]);
    return open;
  }

  push(user: string, view: Wire) {
    const stack = this.#stacks.get(user) ?? [];
    if (stack.length === 0) throw new Refusal("not_found");
    if (stack.length === MAX_STACK) throw new Refusal("push_limit_reached", `a modal holds ${MAX_STACK} views`);
    const open = this.#create(user, view, stack);
    stack.push(open);
    return open;
  }

  publish(user: string, view: Wire, hash?: string) {
    const home = this.#homes.get(user);
    const open = home ? this.update(home, view, hash) : this.#create(user, view, []);
    this.#homes.set(user, open);
    return open;
  }

  update(open: OpenView, view: Wire, hash?: string) {
    if (hash && hash !== open.view.hash) throw new Refusal("hash_conflict");
    const { id, root_view_id, previous_view_id } = open.view;
    open.view = this.#complete(view, { id, root_view_id, previous_view_id });
    open.errors = {};
    return open;
  }

  /** Closes this view, which shows the one beneath it, or with `all` the whole modal. */
  close(open: OpenView, all = false) {
    const stack = this.#stacks.get(open.user) ?? [];
    if (stack.includes(open)) stack.splice(all ? 0 : stack.indexOf(open));
  }

  #create(user: string, view: Wire, beneath: OpenView[]): OpenView {
    const id = this.#workspace.newId("V");
    const ids = { id, root_view_id: beneath[0]?.view.id ?? id, previous_view_id: beneath.at(-1)?.view.id ?? null };
    return { user, view: this.#complete(view, ids), entered: {}, errors: {} };
  }

  #complete(view: Wire, ids: Wire) {
    if (view.external_id && this.find((other) => other.external_id === view.external_id && other.id !== ids.id))
      throw new Refusal("duplicate_external_id", `"${view.external_id}" is in use`);
    return {
      ...{ callback_id: "", private_metadata: "", external_id: "", submit: null, close: null },
      ...{ clear_on_close: false, notify_on_close: false, state: { values: {} } },
      ...{ team_id: TEAM.id, app_installed_team_id: TEAM.id, app_id: APP_ID, bot_id: BOT_ID },
      ...view,
      ...ids,
      blocks: withIds(view.blocks),
      hash: this.#workspace.newTs(),
    };
  }
}

/** The view, if it is a valid one of this type. */
export function checked(view: Wire, type: "modal" | "home"): Wire {
  refuseAny(viewRefusals(view));
  if (view.type !== type) throw new Refusal("invalid_arguments", `expected a view of type ${type}`);
  return view;
}
