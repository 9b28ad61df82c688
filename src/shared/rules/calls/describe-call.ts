import { isJsonObject, type Json, type JsonObject, writeJson } from "../../base/json.ts";
import { oneLine } from "../../base/text/clip.ts";

const MAX_TITLE = 140;

/** Describes a call in one line of plain words. Pass it arguments that are already masked. */
export function describeCall(tool: string, args: JsonObject): string {
  return oneLine(describeInFull(tool, args), MAX_TITLE);
}

function describeInFull(tool: string, args: JsonObject): string {
  const { path, table, where, query } = args;
  switch (tool) {
    case "list_files":
      return path && path !== "." ? `List the files in ${formatValue(path)}` : "List the files";
    case "read_file":
      return `Read ${formatValue(path)}`;
    case "send_file":
      return `Send ${formatValue(path)} to Slack`;
    case "search_files":
      return `Search the files for “${formatValue(query)}”`;
    case "write_file":
      return `Write the file ${formatValue(path)}`;
    case "edit_file":
      return `Edit the file ${formatValue(path)}`;
    case "move_file":
      return `Move ${formatValue(args.from)} to ${formatValue(args.to)}`;
    case "delete_folder":
      return `Delete the folder ${formatValue(path)}`;
    case "delete_file":
      return `Delete the file ${formatValue(path)}`;
    case "describe_db":
      return "Look at the database's tables";
    case "query_db":
      return "Query the database";
    case "change_db":
      return "Change the database";
    case "update_db":
      return `Update ${formatValue(table)}${describeConditions(where)}`;
    case "delete_db_record":
      return `Delete from ${formatValue(table)}${describeConditions(where)}`;
    case "import_csv":
      return `Import ${formatValue(path)} into ${formatValue(table)}`;
    case "export_csv":
      return `Export a query to ${formatValue(path)}`;
    case "undo":
      return typeof args.run === "string" ? `Undo what ${args.run} changed` : "Run undo";
    case "ask_human":
      return "Ask a question";
    default: {
      const [, server, name] = /^(.+?)__(.+)$/s.exec(tool) ?? [];
      return server && name ? `Run ${name} on ${server}` : `Run ${tool}`;
    }
  }
}

function describeConditions(where: Json | undefined): string {
  if (!isJsonObject(where) || Object.keys(where).length === 0) return "";
  const each = Object.entries(where).map(([column, value]) => `${column} is ${formatValue(value)}`);
  return ` where ${each.join(" and ")}`;
}

function formatValue(value: Json | undefined): string {
  return typeof value === "string" ? value : (writeJson(value) ?? "?");
}
