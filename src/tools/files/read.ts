import { HoldpointError } from "../../shared/base/errors.ts";
import { LIMITS } from "../common/limits.ts";
import { formatBytes } from "../common/wording.ts";
import { readContent } from "./content.ts";
import { locatePath, type Workspace } from "./workspace.ts";

export async function readFile(workspace: Workspace, path: string): Promise<string> {
  const place = await locatePath(workspace, path, "read");
  const { size, whole, decoded } = await readContent(place);
  if (!decoded) return `${place.path} is a binary file of ${formatBytes(size)}, so its content is not shown.`;
  if (whole) return decoded.text;
  throw new HoldpointError(
    `${place.path} (${formatBytes(size)}) is over the ${formatBytes(LIMITS.textFileBytes)} that read_file returns. ` +
      "Ask for a smaller extract of it.",
  );
}
