import { parseJson } from "../../../shared/base/json.ts";
import { formatCount, formatList } from "../../../shared/base/text/wording.ts";
import { type ColumnType, UnfitValue } from "./column-type.ts";
import { type DateOrder, readDate } from "./dates.ts";
import { type DecimalMark, readNumber } from "./numbers.ts";

/** How a column's numbers or dates are written, where that is known. */
export interface Notation {
  decimalMark?: DecimalMark;
  dateOrder?: DateOrder;
}

const TRUE = /^(?:true|t|yes|y|1|wahr|vrai|verdadero)$/i;
const FALSE = /^(?:false|f|no|n|0|falsch|faux|falso)$/i;

/** A cell as text that the database reads in one way only, and stores without loss. */
export function readValue(cell: string, type: ColumnType, notation: Notation): string | UnfitValue {
  switch (type.kind) {
    case "text": {
      if (type.length === undefined || cell.length <= type.length) return cell;
      const { length } = [...cell];
      if (length <= type.length) return cell;
      return new UnfitValue(`has ${formatCount(length, "character")}, and the column takes ${type.length}`);
    }
    case "integer":
    case "decimal":
    case "float":
      return readNumber(cell, type, notation.decimalMark);
    case "date":
    case "timestamp":
      return readDate(cell, type, notation.dateOrder);
    case "boolean":
      return TRUE.test(cell) ? "1" : FALSE.test(cell) ? "0" : new UnfitValue("is not true or false");
    case "enum":
      return type.labels.includes(cell) ? cell : new UnfitValue(`is not among ${formatList(type.labels, 20)}`);
    case "json":
      return parseJson(cell) === undefined ? new UnfitValue("is not JSON") : cell;
    case "other":
      return cell;
  }
}
