import { HoldpointError } from "../../shared/base/errors.ts";
import { LIMITS } from "../common/limits.ts";
import { sized } from "../common/wording.ts";
import { readContent } from "./content.ts";
import { locate, type Workspace } from "./workspace.ts";

export async function readFile(workspace: Workspace, path: string): Promise<string> {
  const place = await locate(workspace, path, "read");
  const { size, whole, decoded } = await readContent(place);
  if (!decoded) return `${place.path} is a binary file of ${sized(size)}, so its content is not shown.`;
  if (whole) return decoded.text;
  throw new HoldpointError(
    `${place.path} (${sized(size)}) is over the ${sized(LIMITS.textFileBytes)} that read_file returns. ` +
      "Ask for a smaller extract of it.",
  );
}
