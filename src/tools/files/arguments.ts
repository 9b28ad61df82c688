import { formatBytes } from "../../shared/base/text/wording.ts";
import { LIMITS } from "../common/limits.ts";
import { storableText } from "../common/tool.ts";

export const anyPath = storableText.max(LIMITS.pathLength);
export const filePath = anyPath
  .min(1)
  .refine((text) => !text.endsWith("/"), "ends in a slash, so it names a folder and not a file")
  .describe("The file, relative to the workspace, such as reports/summary.csv.");
export const fileText = storableText.refine(
  (text) => Buffer.byteLength(text) <= LIMITS.textFileBytes,
  `is over ${formatBytes(LIMITS.textFileBytes)}`,
);
