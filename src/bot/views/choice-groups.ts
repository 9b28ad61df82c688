import type { BatchCall, BatchContent } from "../../shared/views/batch-content.ts";
import { quote, type RichTextPart, textElement } from "./blocks.ts";
import { drawCall } from "./card-batch.ts";
import { shortenToFit } from "./shorten.ts";

/** Slack takes this many checkboxes in one element, each with a label of this length. */
const GROUP_SIZE = 10;
export const OPTION_LENGTH = 75;
/** Characters of JSON: for one call's arguments, for one block, and for all of them in a form. */
const SIZES = { call: 5000, group: 11_000, form: 60_000 };

interface ChoiceGroup {
  calls: BatchCall[];
  /** What their checkboxes have no room for. */
  details: RichTextPart[];
}

/** A batch's calls as a form lists them. Unless it `showsAll` of each, people must read them elsewhere first. */
export function listChoiceGroups({ calls }: BatchContent): { groups: ChoiceGroup[]; showsAll: boolean } {
  let isCut = false;
  const describe = (call: BatchCall): RichTextPart[] => {
    const risks = call.risks.join(" ");
    if (call.subject.length === 0 && call.title.length <= OPTION_LENGTH - 10 && risks.length <= OPTION_LENGTH)
      return [];
    const { parts, cut } = drawCall(call, SIZES.call, 40);
    const shown = shortenToFit(risks, 1500);
    isCut ||= cut || shown !== risks;
    return risks ? [...parts, quote(textElement(shown))] : parts;
  };
  const groups = Array.from({ length: Math.ceil(calls.length / GROUP_SIZE) }, (_, at) => {
    const own = calls.slice(at * GROUP_SIZE, (at + 1) * GROUP_SIZE);
    return { calls: own, details: own.flatMap(describe) };
  });
  const sizes = groups.map(({ details }) => JSON.stringify(details).length);
  const fits = Math.max(...sizes) <= SIZES.group && sizes.reduce((sum, size) => sum + size, 0) <= SIZES.form;
  return { groups, showsAll: fits && !isCut };
}
