import { HoldpointError } from "../../../shared/base/errors.ts";
import { formatBytes } from "../../../shared/base/text/wording.ts";
import { LIMITS } from "../../common/limits.ts";
import { readContent } from "../workspace/content.ts";
import { locatePath, type Workspace } from "../workspace/workspace.ts";

export async function readFile(workspace: Workspace, path: string): Promise<string> {
  const location = await locatePath(workspace, path, "read");
  const { size, whole, decoded } = await readContent(location);
  if (!decoded) return `${location.path} is a binary file of ${formatBytes(size)}, so its content is not shown.`;
  if (whole) return decoded.text;
  throw new HoldpointError(
    `${location.path} (${formatBytes(size)}) is over the ${formatBytes(LIMITS.textFileBytes)} that read_file returns. ` +
      "Ask for a smaller extract of it.",
  );
}
