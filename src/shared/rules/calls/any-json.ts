import { z } from "zod";
import type { Json } from "../../base/json.ts";

/** For a value that was read from JSON text. `z.json()` would refuse an exact number. */
export const anyJson = z.custom<Json>((value) => value !== undefined);
