import { controlsOf, initialOptionsOf, optionsOf } from "./block-kit.ts";
import { checked, type OpenView, type Views } from "./views.ts";
import { Refusal, type Wire } from "./wire.ts";

/** Text, or the labels of the options to choose. An empty string or list clears a field. */
export type Entry = string | string[];

const TAKES_SEVERAL = ["checkboxes", "multi_static_select"];
const TAKES_ONE = ["radio_buttons", "static_select", "overflow"];

/** The only one of `items` with this label. Otherwise an error that lists the labels there are. */
export function labelled<T>(items: T[], labelOf: (item: T) => string, label: string, noun: string): T {
  const [found, another] = items.filter((item) => labelOf(item) === label);
  if (found && !another) return found;
  const labels = items.map((item) => JSON.stringify(labelOf(item))).join(", ") || "none";
  throw new Error(`There is ${found ? "more than one" : "no"} ${noun} "${label}". There are: ${labels}.`);
}

/** A control's state as Slack reports it: what was entered, or else its initial value. */
export function stateOf(control: Wire, entry?: Entry): Wire {
  const { type } = control;
  if (![...TAKES_SEVERAL, ...TAKES_ONE].includes(type)) {
    if (Array.isArray(entry)) throw new Error(`A ${type} takes text, not a list.`);
    return { type, value: (entry ?? control.initial_value) || null };
  }
  const option = (label: string) => labelled(optionsOf(control), ({ text }) => text.text, label, "option");
  const chosen = entry === undefined ? initialOptionsOf(control) : [entry].flat().filter(Boolean).map(option);
  const most = TAKES_ONE.includes(type) ? 1 : control.max_selected_items;
  if (chosen.length > most) throw new Error(`This ${type} takes at most ${most}.`);
  return TAKES_ONE.includes(type) ? { type, selected_option: chosen[0] ?? null } : { type, selected_options: chosen };
}

/** The `state` of a payload. */
export function stateOfAll(blocks: Wire[], entered: OpenView["entered"] = {}) {
  const values: OpenView["entered"] = {};
  for (const block of blocks) {
    for (const control of controlsOf(block).filter(({ type }) => !["button", "overflow"].includes(type))) {
      const state = entered[block.block_id]?.[control.action_id] ?? stateOf(control);
      values[block.block_id] = { ...values[block.block_id], [control.action_id]: state };
    }
  }
  return { values };
}

/** Fills in a form. Throws where Slack's own client would not let the person submit it. */
export function fillIn(open: OpenView, values: Record<string, Entry>) {
  const inputs = inputsOf(open);
  for (const [label, entry] of Object.entries(values)) {
    const { block_id, element } = labelled(inputs, (input) => input.label.text, label, "input");
    open.entered[block_id] = { [element.action_id]: stateOf(element, entry) };
  }
  const state = stateOfAll(inputs, open.entered);
  for (const input of inputs) {
    const fault = inputFault(input, state.values[input.block_id]?.[input.element.action_id]);
    if (fault) throw new Error(`Slack would not submit this form: "${input.label.text}" ${fault}.`);
  }
}

/** Does what the ack of a submission asks for. */
export function applyResponseAction(views: Views, open: OpenView, body: Wire) {
  if (body === undefined) views.close(open);
  else if (body.response_action === "clear") views.close(open, true);
  else if (body.response_action === "update") views.update(open, checked(body.view, "modal"));
  else if (body.response_action === "push") views.push(open.user, checked(body.view, "modal"));
  else if (body.response_action === "errors") open.errors = errorsByLabel(open, body.errors);
  else throw new Refusal("invalid_response", "a submission takes an empty ack or a response_action");
}

function inputsOf(open: OpenView): Wire[] {
  return open.view.blocks.filter((block: Wire) => block.type === "input");
}

function inputFault({ optional, element }: Wire, { value, selected_option, selected_options }: Wire) {
  if (!value && !selected_option && !selected_options?.length) return optional ? undefined : "is required";
  if (!value) return undefined;
  if (value.length > (element.max_length ?? 3000)) return "is too long";
  if (value.length < element.min_length) return "is too short";
  if (element.type !== "number_input") return undefined;
  if (!(element.is_decimal_allowed ? /^-?\d*\.?\d+$/ : /^-?\d+$/).test(value)) return "is not a number of that kind";
  return +value < +element.min_value || +value > +element.max_value ? "is out of range" : undefined;
}

function errorsByLabel(open: OpenView, errors: Wire) {
  const entries = Object.entries(errors ?? {});
  if (entries.length === 0) throw new Refusal("invalid_response", "response_action errors names no error");
  return Object.fromEntries(
    entries.map(([id, error]) => {
      const input = inputsOf(open).find((block) => block.block_id === id);
      if (!input) throw new Refusal("invalid_response", `nobody would see the error for "${id}": no input has that id`);
      if (typeof error !== "string" || !error)
        throw new Refusal("invalid_response", `the error for "${id}" is no text`);
      return [input.label.text, error];
    }),
  );
}
