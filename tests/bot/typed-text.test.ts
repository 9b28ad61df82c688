import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeSlackText } from "../../src/bot/slack/decode-text.ts";

test.each([
  ["a &amp;&amp; b &lt; c &gt; d", "a && b < c > d"],
  ["&amp;lt; stays an entity", "&lt; stays an entity"],
  ["&lt;@U0ANA&gt; was typed", "<@U0ANA> was typed"],
  ["read <http://notes.md|notes.md>", "read notes.md"],
  ["<https://example.com/?a=1&amp;b=2>", "https://example.com/?a=1&b=2"],
  ["<https://example.com/q1|the report>", "the report (https://example.com/q1)"],
  ["<mailto:bob@example.com|bob@example.com>", "bob@example.com"],
  ["ask <@U0ANA|ana> or <@U0BEN> in <#C01|general> or <#C02|>", "ask @ana or @U0BEN in #general or #C02"],
  ["<!here> <!subteam^S01|@finance>", "@here @finance"],
  ["<@U0BOT>\u00a0status", "status"],
  ["<@U0BOT>: status", "status"],
  ["<@U0BOT|holdpoint>, status", "status"],
  ["write “it’s fine”", "write “it’s fine”"],
])("Slack's %j reads as %j", (sent, typed) => {
  expect(decodeSlackText(sent, "U0BOT")).toBe(typed);
});

test("whatever is typed comes back from Slack's escaping as it was", () => {
  const bits = [..."<>&|@#!;: a\n“", "&amp;", "&lt;", "<@U0BOT>", "<!here>", "<https://a.b|c>"];
  const typing = fc.array(fc.constantFrom(...bits), { maxLength: 20 }).map((parts) => parts.join(""));
  fc.assert(
    fc.property(typing, (typed) => {
      const sent = typed.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
      expect(decodeSlackText(sent, "U0BOT")).toBe(typed.trim());
    }),
    { seed: 1, numRuns: 2000 },
  );
});
