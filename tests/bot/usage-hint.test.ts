import { expect, test } from "vitest";
import { buildSlackManifest } from "../../src/bot/slack/manifest.ts";
import { drawHelpReply } from "../../src/bot/views/replies.ts";
import { parseCommand } from "../../src/shared/rules/runs/command.ts";

test("the manifest's hint names every command that help explains, and nothing else", () => {
  const manifest = JSON.parse(JSON.stringify(buildSlackManifest({ name: "Holdpoint", command: "/agent" })));
  const hinted = manifest.features.slash_commands[0].usage_hint.split(" | ").map((usage) => usage.split(" ")[0]);
  const explained = JSON.stringify(drawHelpReply("/agent").blocks).match(/(?<=`\/agent )\w+/g) ?? [];
  expect(hinted.map((word) => parseCommand(word).type).sort()).toEqual(["task", "help", ...explained].sort());
});
