import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { marked } from "marked";
import { expect } from "vitest";
import { holdpoint, launch, ROOT } from "../../support/cli.ts";
import { freePort, scratchFolder } from "../../support/scratch.ts";

const SET_UPS = ["# On the private Redis", "# Under Compose"] as const;

export interface Installation {
  project: string;
  /** The folder with the programs that the manual's commands use. */
  bin: string;
  port: number;
}

/** A project folder after `holdpoint init`, with a port other than the default. */
export async function install(): Promise<Installation> {
  const [project, bin, port] = [scratchFolder(), scratchFolder(), await freePort()];
  expect((await holdpoint(["init"], { cwd: project })).code).toBe(0);
  appendFileSync(join(project, ".env"), `PORT=${port}\n`);
  return { project, bin, port };
}

/**
 * Runs the commands of docs/operations.md in their order, and does what its steps say in words. Only the port differs from
 * the page. Then it checks that the installation has lost nothing.
 */
export async function followManual(
  { project, bin, port }: Installation,
  setUp: (typeof SET_UPS)[number],
  services: { start(): Promise<unknown>; stop(): Promise<unknown> },
) {
  let definitions = "";
  const attempt = (script: string) =>
    launch("bash", ["-euo", "pipefail", "-c", definitions + script.replaceAll(":3000", `:${port}`)], {
      ...{ cwd: project, input: "" },
      env: { PATH: `${bin}:${process.env.PATH}` },
    }).ended;
  async function run(script: string) {
    const { code, stdout, stderr } = await attempt(script);
    expect(code, `${script}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }

  const envFile = join(project, ".env");
  const oldSecret = /^HOLDPOINT_SECRET=(.*)/m.exec(readFileSync(envFile, "utf8"))?.[1];
  const printed: string[] = [];
  const newSecret = () => printed.find((text) => /^[0-9a-f]{64}\n$/.test(text))?.trim();
  async function restartWith(secret, previous) {
    const others = readFileSync(envFile, "utf8").replace(/^HOLDPOINT_(SECRET|PREVIOUS_SECRETS)=.*\n/gm, "");
    writeFileSync(envFile, `${others}HOLDPOINT_SECRET=${secret}\nHOLDPOINT_PREVIOUS_SECRETS=${previous}\n`);
    await services.stop();
    await services.start();
  }
  const inWords = new Map([
    ["Stop every bot and worker.", services.stop],
    ["Start the bots and workers.", async () => setUp === "# Under Compose" || services.start()],
    ["Add the new secret to", () => restartWith(oldSecret, newSecret())],
    ["Put the new secret in", () => restartWith(newSecret(), oldSecret)],
    ["When it says that you can, remove", () => restartWith(newSecret(), "")],
  ]);

  const steps: { type: string; text: string }[] = [];
  marked.walkTokens(marked.lexer(readFileSync(join(ROOT, "docs/operations.md"), "utf8")), (token) => {
    if (token.type === "list_item" || (token.type === "code" && token.lang === "sh")) steps.push(token);
  });

  await services.start();
  let [key, runId] = ["", ""];
  const api = async (path: string, body?: object) => {
    const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
    const request = { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) };
    return (await fetch(`http://127.0.0.1:${port}/api/v1/${path}`, request)).json();
  };
  const statusOfRun = async () => (await api(`runs/${runId}`)).status;

  for (const { type, text } of steps) {
    if (type === "list_item") {
      const start = [...inWords.keys()].find((words) => text.startsWith(words)) ?? "";
      await inWords.get(start)?.();
      inWords.delete(start);
    } else if (SET_UPS.some((other) => other !== setUp && text.startsWith(other))) continue;
    else if (text.includes("holdpoint() {")) definitions = `${text}\n`;
    else {
      if (!key) {
        key = (await run("holdpoint keys create manual --scopes runs,approvals")).trim();
        runId = (await api("runs", { task: "delete the q1 sales file" })).id;
        await expect.poll(statusOfRun).toBe("waiting");
      }
      printed.push(await run(text));
    }
  }

  expect([...inWords.keys()]).toEqual([]);
  expect(printed.join("")).toMatch(/Runs +1\n +Approvals +1\n +Approvals that wait +1\n/);
  expect(await statusOfRun()).toBe("waiting");
  expect((await api("approvals", { action: "deploy" })).url).toContain(`:${port}/`);
  return { run, attempt };
}
