import { withSqlite } from "./databases.ts";
import { measuresEffects } from "./effects.ts";

measuresEffects("sqlite", withSqlite);
