import { AGENTS, type Agent, type Answer, MARGIN_SECONDS } from "./agents.ts";
import { describeBlock, runHook } from "./run-hook.ts";

// The build joins this file and all that it imports into bundle.cjs. Node takes about a millisecond to load each module,
// and the hook runs before every tool call.

const USAGE = `Usage: holdpoint hook install <agent> [--user] [--wait <seconds>]
       holdpoint hook uninstall <agent> [--user]
       holdpoint hook <agent> [--wait <seconds>]

Puts the policy in front of a coding agent's tools. The agent is claude, codex or gemini.
The first form adds the hook to the agent's settings for this folder, and the second takes it out again.
The third is what the agent then runs: it judges one tool call, given on standard input.

Options:
  --user            the settings for every folder of this user
  --wait <seconds>  how long a call may wait for people (install's default: 3600)
`;
const INSTALLED_WAIT_SECONDS = 3600;
const LONGEST_WAIT_SECONDS = 7 * 24 * 3600;

/**
 * Runs `holdpoint hook`, given the words after `hook`. It resolves with the exit code once its output is written, and
 * the caller must then end the process: a request that was given up may still be open.
 */
export async function runHookCommand(argv: string[]): Promise<number> {
  const { code, stdout, stderr } = await answer(argv);
  if (stdout) await write(process.stdout, stdout);
  if (stderr) await write(process.stderr, stderr);
  return code;
}

async function answer(argv: string[]): Promise<Answer> {
  if (argv.includes("--help") || argv.includes("-h")) return { code: 0, stdout: USAGE };
  const edit = argv[0] === "install" || argv[0] === "uninstall" ? argv[0] : undefined;
  const words = argv.slice(edit ? 1 : 0).flatMap((word) => (word.startsWith("--wait=") ? word.split("=") : word));
  const agent = AGENTS.find(({ name }) => words.includes(name));
  // All three agents take this code, with text, for a denial.
  if (!agent) return { code: 2, stderr: `Name the agent: claude, codex or gemini.\n\n${USAGE}` };
  try {
    const { user, waitSeconds } = readOptions(words, agent);
    if (!edit) return await runHook(agent, waitSeconds ?? agent.defaultTimeoutSeconds - MARGIN_SECONDS);
    const { install, uninstall } = await import("./install.ts");
    const report = await (edit === "install"
      ? install(agent, user, waitSeconds ?? INSTALLED_WAIT_SECONDS)
      : uninstall(agent, user));
    return { code: 0, stdout: `${report}\n` };
  } catch (error) {
    return edit ? { code: 1, stderr: `${(error as Error).message}\n` } : agent.deny(describeBlock(error));
  }
}

function readOptions(words: string[], agent: Agent): { user: boolean; waitSeconds: number | undefined } {
  const rest = words.toSpliced(words.indexOf(agent.name), 1);
  const waitAt = rest.indexOf("--wait");
  const waitSeconds = waitAt < 0 ? undefined : Number(rest.splice(waitAt, 2)[1]);
  if (
    waitSeconds !== undefined &&
    !(Number.isInteger(waitSeconds) && waitSeconds > 0 && waitSeconds <= LONGEST_WAIT_SECONDS)
  )
    throw new Error(`--wait takes a whole number of seconds, from 1 to ${LONGEST_WAIT_SECONDS}.`);
  const unknown = rest.find((word) => word !== "--user");
  if (unknown !== undefined) throw new Error(`${JSON.stringify(unknown)} is no option. See holdpoint hook --help.`);
  return { user: rest.length > 0, waitSeconds };
}

function write(stream: NodeJS.WriteStream, text: string): Promise<unknown> {
  // The agent may have left.
  return new Promise((written) => stream.on("error", written).write(text, written));
}
