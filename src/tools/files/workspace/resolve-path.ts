import { dirname, join, parse, sep } from "node:path";
import { BadTargetError } from "../../common/errors.ts";
import { Disk } from "./disk.ts";

/** As many as Linux follows. */
const MAX_LINKS = 40;
const SEPARATOR = sep === "/" ? "/" : /[\\/]/;

export interface ResolvedPath {
  absolute: string;
  /** The links that were followed on the way. */
  links: string[];
}

/**
 * Where an absolute path leads. Unlike `realpath`, it also answers for paths that do not exist yet and for dangling
 * links, through which a write would create a file somewhere else.
 */
export async function resolvePath(
  path: string,
  lastLink: "follow" | "keep",
  disk: Disk = new Disk(),
): Promise<ResolvedPath> {
  const links: string[] = [];
  let absolute = "";
  const names: string[] = [];
  const enter = (more: string): void => {
    const { root } = parse(more);
    if (root) absolute = root;
    names.unshift(...more.slice(root.length).split(SEPARATOR).filter(Boolean));
  };
  enter(path);
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    name = await findStoredForm(disk, absolute, name, names);
    const stats = disk.lstatNow(join(absolute, name));
    absolute = join(absolute, stats ? await findSpellingOnDisk(disk, absolute, name) : name);
    if (!stats?.isSymbolicLink() || (names.length === 0 && lastLink === "keep")) continue;
    if (links.push(absolute) > MAX_LINKS) throw new BadTargetError("The path is a loop of links. Use another path.");
    const target = await disk.readlink(absolute);
    absolute = dirname(absolute);
    enter(target);
  }
  return { absolute, links };
}

/** One form for all the spellings that some file system takes for the same name. */
export function foldName(name: string): string {
  return name.normalize("NFD").toUpperCase().toLowerCase().normalize("NFC");
}

/**
 * `ä` is one character as most programs write it, and two as a Mac does. Both are one name, so the entry that exists
 * is meant. Where both exist, it is the one under which more of the path exists, and else the one that was written.
 */
async function findStoredForm(disk: Disk, folder: string, name: string, rest: string[]): Promise<string> {
  if (name.normalize("NFD") === name && name.normalize("NFC") === name) return name;
  const forms = await listUnicodeForms(disk, folder, name);
  if (forms.length < 2) return forms[0] ?? name;
  const depths = await Promise.all(forms.map((form) => existingDepth(disk, join(folder, form), rest)));
  return forms[depths.indexOf(Math.max(...depths))] ?? name;
}

/** The folder's entries that are this name in some form, the exact one first. */
async function listUnicodeForms(disk: Disk, folder: string, name: string): Promise<string[]> {
  const entries = await listNames(disk, folder);
  const forms = entries.filter((entry) => entry.normalize() === name.normalize()).sort();
  return forms.sort((a, b) => Number(b === name) - Number(a === name));
}

async function listNames(disk: Disk, folder: string): Promise<string[]> {
  return (await disk.readdir(folder).catch(() => [])).map(({ name }) => name);
}

async function existingDepth(disk: Disk, folder: string, [name, ...rest]: string[]): Promise<number> {
  const [form] = name === undefined ? [] : await listUnicodeForms(disk, folder, name);
  return form === undefined ? 0 : 1 + (await existingDepth(disk, join(folder, form), rest));
}

/** Where case is ignored, `PAYROLL.csv` opens `payroll.csv`, and the policy must be shown the second. */
async function findSpellingOnDisk(disk: Disk, folder: string, name: string): Promise<string> {
  const other = [name.toUpperCase(), name.toLowerCase(), name.normalize("NFD"), name.normalize("NFC")].find(
    (spelling) => spelling !== name,
  );
  if (other === undefined || !exists(disk, join(folder, other))) return name;
  const names = await listNames(disk, folder);
  return names.includes(name) ? name : (names.find((entry) => foldName(entry) === foldName(name)) ?? name);
}

function exists(disk: Disk, path: string): boolean {
  try {
    return disk.lstatNow(path) !== undefined;
  } catch {
    return false;
  }
}
