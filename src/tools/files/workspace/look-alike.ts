import { readdir } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import { plainSpaces } from "../../../shared/base/text/spaces.ts";

/** An existing path that differs from the missing one only by the kind of its spaces. */
export async function findLookAlike(root: string, missing: string): Promise<string | undefined> {
  const plain = (name: string): string => plainSpaces(name).normalize();
  if (!plain(relative(root, missing)).includes(" ")) return undefined;
  let found = root;
  for (const name of relative(root, missing).split(sep)) {
    const entries = await readdir(found, { withFileTypes: true }).catch(() => []);
    const alike = entries.filter((entry) => !entry.isSymbolicLink() && plain(entry.name) === plain(name));
    const entry = alike.find((each) => each.name === name) ?? alike[0];
    if (!entry) return undefined;
    found = join(found, entry.name);
  }
  return found;
}

/** As a JSON string, in which the difference can be seen and from which a model can copy it. */
export function escapeUnusualSpaces(path: string): string {
  return JSON.stringify(path).replace(/(?! )\p{Space_Separator}/gu, (space) => {
    return `\\u${space.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}
