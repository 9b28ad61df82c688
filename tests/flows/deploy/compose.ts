import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parse as parseEnv } from "dotenv";
import { parse } from "yaml";
import { launch, ROOT } from "../../support/cli.ts";
import { freePort, scratchFolder } from "../../support/scratch.ts";
import type { Image } from "./image.ts";

export interface ComposeService {
  image?: string;
  command: string[];
  environment?: Record<string, string>;
  volumes: string[];
  ports?: string[];
  healthcheck: { test: string[] };
  stop_grace_period: string;
}

export const services: Record<"bot" | "worker" | "redis", ComposeService> = parse(
  readFileSync(join(ROOT, "docker-compose.yml"), "utf8"),
  { merge: true },
).services;

/** Compose's `${NAME:-default}` and `${NAME:?message}`. */
function interpolate(text: string, values: Record<string, string>) {
  return text.replace(/\$\{(\w+):([-?])([^}]*)\}/g, (_, name, kind, rest) => {
    if (!values[name] && kind === "?") throw new Error(`${name}: ${rest}`);
    return values[name] || rest;
  });
}

export type ServiceName = keyof typeof services;

/**
 * The compose file's services as processes, with the `.env` of `project`. Commands, variables, volumes and health
 * checks are the file's own. Only what a container would isolate is changed: paths, ports and the address to listen on.
 */
export async function composeProject(project: string, image: Image) {
  const redisPort = String(await freePort());
  const volumes = scratchFolder();

  /** Where a path in the service's container is on this machine. */
  function mounted(name: ServiceName, path: string) {
    const [source] =
      services[name].volumes.map((mount) => mount.split(":")).find(([, target]) => target === path) ?? [];
    if (!source) return scratchFolder();
    const folder = join(source.startsWith(".") ? project : volumes, source);
    mkdirSync(folder, { recursive: true });
    return folder;
  }

  /** What a container of the service would run, with `words` in place of its own command. */
  async function describe(name: ServiceName, words = services[name].command) {
    const service = services[name];
    const values = parseEnv(readFileSync(join(project, ".env")));
    const port = String(await freePort());
    const local = (text: string) =>
      interpolate(
        text
          .replace("//redis:", "//127.0.0.1:")
          .replace("0.0.0.0", "127.0.0.1")
          .replace(/\b(6379|300[01])\b/, (number) => (number === "6379" ? redisPort : port))
          .replace(/^\/app\//, `${image.root}/app/`)
          .replace(/^\/(data|backups)$/, (path) => mounted(name, path)),
        values,
      );

    const isOurs = !service.image;
    const cwd = isOurs ? join(image.root, image.workdir) : mounted(name, "/data");
    if (isOurs && !existsSync(join(cwd, "config"))) symlinkSync(mounted(name, "/app/config"), join(cwd, "config"));
    const variables = Object.entries({ ...(isOurs && image.env), ...service.environment });
    const env = Object.fromEntries(variables.map(([key, value]) => [key, local(value)]));
    const [command, ...args] = isOurs
      ? [...image.entrypoint, ...words].map(local)
      : [...words, "--bind", "127.0.0.1", "--port", redisPort];
    return { command, args, cwd, env, healthcheck: service.healthcheck.test.map(local) };
  }

  async function up(name: ServiceName) {
    const { command, args, cwd, env, healthcheck } = await describe(name);
    const container = launch(command, args, { cwd, env });
    await container.printed(/Holdpoint is ready|Ready to accept connections/);
    const [form, ...check] = healthcheck;
    const [probe, ...probeArgs] = form === "CMD-SHELL" ? ["sh", "-c", ...check] : check;
    const isHealthy = async () => (await launch(probe, probeArgs, { cwd, env }).ended).code === 0;
    return { ...container, env, isHealthy };
  }

  return { up, describe, mounted, volumes, workspace: join(mounted("worker", "/data"), "workspace") };
}
