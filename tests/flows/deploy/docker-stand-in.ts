import { once } from "node:events";
import { cpSync, existsSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { composeProject, type ServiceName } from "./compose.ts";
import type { Image } from "./image.ts";

/** It asks the test what to do. For `run`, it is told which process to start, on its own standard streams. */
const programFor = (port: number) => `#!${process.execPath}
fetch("http://127.0.0.1:${port}", { method: "POST", body: JSON.stringify(process.argv.slice(2)) }).then(async (reply) => {
  const { error, command, args, cwd, env } = await reply.json();
  if (error) console.error(error);
  const options = { cwd, env: { PATH: process.env.PATH, ...env }, stdio: "inherit" };
  process.exit(error ? 1 : command ? require("node:child_process").spawnSync(command, args, options).status : 0);
});
`;

/** Puts a `docker` in `bin` that knows the commands of the manual, for the replayed services, and refuses any other. */
export async function startDocker(bin: string, project: string, image: Image) {
  const compose = await composeProject(project, image);
  const running = new Map<ServiceName, Awaited<ReturnType<typeof compose.up>>>();

  async function up(...names: ServiceName[]) {
    for (const name of names) if (!running.has(name)) running.set(name, await compose.up(name));
  }
  async function stop(...names: ServiceName[]) {
    for (const name of names) {
      await running.get(name)?.kill("SIGTERM");
      running.delete(name);
    }
  }
  async function obey(words: string[]) {
    const line = words.join(" ");
    if (line.startsWith("compose run --rm -T bot ")) {
      await up("redis");
      return compose.describe("bot", words.slice(5));
    }
    if (line === "compose down") return stop("bot", "worker", "redis");
    if (line === "compose up --detach --wait") {
      await up("redis", "worker", "bot");
      for (const [name, { isHealthy }] of running) if (!(await isHealthy())) throw new Error(`${name} is unhealthy`);
      return;
    }
    // Without the dot, Docker would put a second copy inside the first.
    if (/^compose cp bot:\S+\/\. \S+$/.test(line)) {
      if (!running.has("bot")) throw new Error("no container found for service bot");
      return cpSync(compose.mounted("bot", words[2].slice(4, -2)), resolve(project, words[3]), { recursive: true });
    }
    const volume = /^volume rm holdpoint_(\w+)$/.exec(line)?.[1];
    if (!volume || !existsSync(join(compose.volumes, volume))) throw new Error(`docker ${line} is not understood`);
    if (running.size > 0) throw new Error("volume is in use");
    rmSync(join(compose.volumes, volume), { recursive: true });
  }

  const server = createServer(async (request, response) => {
    const reply = await obey((await json(request)) as string[]).catch((error) => ({ error: error.message }));
    response.end(JSON.stringify(reply ?? {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  writeFileSync(join(bin, "docker"), programFor(server.address().port), { mode: 0o755 });
  return { start: () => up("redis", "worker", "bot"), stop: () => stop("bot", "worker") };
}
