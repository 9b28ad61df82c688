import { expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { missing } from "./support/compatible.ts";
import { RELEASES, recorded } from "./support/releases.ts";
import { readReplies } from "./support/replies.ts";

test.skipIf(lacks("redis-server"))(
  "routes, commands and MCP tools answer with the status and the fields that each release gave [needs redis-server]",
  async () => {
    const now = await readReplies();
    for (const release of RELEASES) expect.soft(missing(recorded(release, "replies"), now, release)).toEqual([]);
  },
  180_000,
);
