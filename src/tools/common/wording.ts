export { formatBytes, formatCount, formatList } from "../../shared/base/text/wording.ts";
