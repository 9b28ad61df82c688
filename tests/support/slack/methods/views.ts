import { checked, type Views } from "../views.ts";
import { Refusal, required, type Wire } from "../wire.ts";
import type { Workspace } from "../workspace.ts";

export function viewMethods(workspace: Workspace, views: Views) {
  return {
    "views.open"(args: Wire) {
      const view = checked(required(args, "view"), "modal");
      const trigger = views.spendTrigger(required(args, "trigger_id"));
      if (trigger.inModal) throw new Refusal("invalid_trigger_id", "from a button in a modal, push or update a view");
      return { view: views.open(trigger.user, view).view };
    },

    "views.push"(args: Wire) {
      const view = checked(required(args, "view"), "modal");
      return { view: views.push(views.spendTrigger(required(args, "trigger_id")).user, view).view };
    },

    "views.update"(args: Wire) {
      const key = args.external_id ? "external_id" : "id";
      const wanted = args.external_id || required(args, "view_id");
      const open = views.find((view) => view[key] === wanted);
      const view = checked(required(args, "view"), open?.view.type ?? "modal");
      if (!open) throw new Refusal("not_found");
      return { view: views.update(open, view, args.hash).view };
    },

    "views.publish"(args: Wire) {
      const view = checked(required(args, "view"), "home");
      if (!workspace.cast.users[required(args, "user_id")]) throw new Refusal("invalid_arguments", "no such user_id");
      return { view: views.publish(args.user_id, view, args.hash).view };
    },
  };
}
