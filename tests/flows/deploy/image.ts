import { cpSync, mkdirSync, readFileSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { launch, ROOT } from "../../support/cli.ts";

export interface Image {
  /** The folder that stands for `/`. */
  root: string;
  workdir: string;
  env: Record<string, string>;
  user?: string;
  entrypoint: string[];
  /** The paths that COPY gave to a user, and to whom. */
  owners: Record<string, string>;
}

const linesOf = (name: string) =>
  readFileSync(join(ROOT, name), "utf8")
    .split(/\r?\n/)
    .filter((line) => line && !line.startsWith("#"));

/** What `.dockerignore` lets into a build. It must shut out everything else. */
export function buildContext() {
  const [first, ...exceptions] = linesOf(".dockerignore");
  if (first !== "*") throw new Error(".dockerignore must begin with *");
  return exceptions.map((line) => line.replace(/^!/, ""));
}

/** Follows the Dockerfile with folders for stages, and this machine's Node for the base image. Gives the last stage. */
export async function replayDockerfile(folder: string) {
  const stages = new Map<string, Image>();
  let image!: Image;
  const inside = (path: string, stage = image) => join(stage.root, posix.resolve(stage.workdir, path));

  for (const line of linesOf("Dockerfile")) {
    const [instruction, ...words] = line.split(" ");
    const rest = words.join(" ");
    const flag = (name: string) => new RegExp(`--${name}=(\\S+)`).exec(rest)?.[1];
    switch (instruction) {
      case "FROM":
        image = { root: join(folder, `stage-${stages.size}`), workdir: "/", env: {}, entrypoint: [], owners: {} };
        stages.set(words[2] ?? "", image);
        break;
      case "WORKDIR":
        image.workdir = rest;
        mkdirSync(inside("."), { recursive: true });
        break;
      case "ENV":
        Object.assign(image.env, Object.fromEntries(words.map((pair) => pair.split("="))));
        break;
      case "COPY": {
        const sources = words.filter((word) => !word.startsWith("--"));
        const target = sources.pop() as string;
        const stage = flag("from");
        for (const source of sources) {
          if (!stage && !buildContext().includes(source)) throw new Error(`.dockerignore shuts out ${source}`);
          const from = stage ? inside(source, stages.get(stage)) : join(ROOT, source);
          const to = inside(target.endsWith("/") ? target + basename(source) : target);
          cpSync(from, to, { recursive: true, verbatimSymlinks: true });
        }
        if (flag("chown")) image.owners[target] = flag("chown") as string;
        break;
      }
      case "RUN": {
        // npm keeps the developer's registry and cache, which holds every package since their own install.
        const env = { ...process.env, NODE_ENV: undefined, npm_config_prefer_offline: "true", ...image.env };
        const { code, stdout, stderr } = await launch("sh", ["-c", rest], { cwd: inside("."), env }).ended;
        if (code !== 0) throw new Error(`${line}\n${stdout}${stderr}`);
        break;
      }
      case "USER":
        image.user = rest;
        break;
      case "ENTRYPOINT":
        image.entrypoint = JSON.parse(rest);
        break;
      case "CMD":
      case "EXPOSE":
        break;
      default:
        throw new Error(`The replay does not know ${instruction}`);
    }
  }
  return image;
}
