import { homedir } from "node:os";
import { basename, dirname, resolve, sep } from "node:path";

/** With one of these a server could forge a verdict or an event, or speak as the bot. */
const OWN_SECRETS = [
  "HOLDPOINT_SECRET",
  "HOLDPOINT_PREVIOUS_SECRETS",
  "HOLDPOINT_WEBHOOK_SECRET",
  "SLACK_APP_TOKEN",
  "SLACK_SIGNING_SECRET",
  "SLACK_BOT_TOKEN",
  "REDIS_URL",
];
const REFERENCE = /\$\$\{|\$\{([^{}]*)(\}?)/g;
const VARIABLE = /^\s*(?:env\s*:\s*)?([A-Z_]\w*)\s*(?::-(.*))?$/is;

export interface VariableScope {
  env: Record<string, string | undefined>;
  /** The MCP file. */
  path: string;
  onSecret(value: string): void;
  onFault(text: string): void;
}

/** Replaces each `${…}`, once: a variable's value is never expanded again. Undefined after a fault. */
export function expandVariables(text: string, scope: VariableScope): string | undefined {
  let failed = false;
  const expanded = text.replace(REFERENCE, (_, inside: string | undefined, closed: string) => {
    if (inside === undefined) return "${";
    const found = lookUp(closed ? inside : "", scope);
    if (typeof found === "string") return found;
    scope.onFault(found.fault);
    failed = true;
    return "";
  });
  return failed ? undefined : expanded;
}

function lookUp(inside: string, { env, path, onSecret }: VariableScope): string | { fault: string } {
  const editorValue = editorVariable(inside.trim(), path);
  if (editorValue !== undefined) return editorValue;
  if (/^\s*input:/i.test(inside)) {
    return { fault: `asks for an input, and a worker has nobody to ask. Set a variable, and write \${ITS_NAME}.` };
  }
  const [, name, fallback] = VARIABLE.exec(inside) ?? [];
  if (!name)
    return { fault: `has a "\${" that names no variable. Write \${NAME}, or $\${ for the characters themselves.` };
  if (OWN_SECRETS.includes(name.toUpperCase())) {
    return {
      fault: `uses ${name}, which Holdpoint never hands on. Give the server a credential of its own, in another variable.`,
    };
  }
  const value = Object.hasOwn(env, name) ? env[name] : undefined;
  if (!value) {
    return (
      fallback ?? {
        fault: `uses ${name}, which is ${value === "" ? "empty" : "not set"}. Set it in the environment or in .env.`,
      }
    );
  }
  onSecret(value);
  return value;
}

/** The variables that VS Code and Cursor define themselves. */
function editorVariable(name: string, path: string): string | undefined {
  const folder = dirname(resolve(path));
  switch (name) {
    case "workspaceFolder":
      return [".vscode", ".cursor"].includes(basename(folder)) ? dirname(folder) : folder;
    case "userHome":
      return homedir();
    case "pathSeparator":
    case "/":
      return sep;
    default:
      return undefined;
  }
}
