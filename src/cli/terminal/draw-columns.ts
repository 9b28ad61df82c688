export { drawColumns } from "../../shared/base/text/columns.ts";
