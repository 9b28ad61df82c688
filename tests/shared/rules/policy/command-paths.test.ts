import { describe, expect, it } from "vitest";
import { findActionReach } from "../../../../src/shared/operations/reach/find-reach.ts";
import { judgeCall } from "../../../../src/shared/rules/policy/judge-call.ts";
import { parseScript } from "../../../../src/shared/rules/shell/parse-script.ts";
import { FOLDER, judgeAction, otherThan, scripts } from "../../../support/commands.ts";
import { policyOf, rules } from "../../../support/policy.ts";

describe("a rule that denies paths", () => {
  const policy = policyOf(
    rules('tool: "*", paths: ["secrets/**", "**/.env", "**/*.pem"], deny: true', 'tool: "*", require_approval: false'),
  );

  it("has people decide a command whose words may become one of them", async () => {
    const asking = scripts`
      cat sec*/key
      cat */key
      cat [s]ecrets/key
      cat .en?
      cat certs/a.*
      cat ../sh*/s*/key
      cat $(echo sec)rets/key
      for f in secrets; do cat "$f/key"; done
      ls | xargs cat`;
    expect(await otherThan("gate", policy, asking)).toEqual([]);
  });

  it("leaves alone a wildcard that cannot match them", async () => {
    expect(await otherThan("allow", policy, ["ls *.ts", "wc src/*.ts src/a?.js", "cat 'sec*/key'"])).toEqual([]);
  });
});

describe("paths, for an agent that has left its project's root", () => {
  const policy = policyOf(
    rules(
      'tool: "*", paths: ["infra/prod/**"], deny: true',
      'tool: "*__shell", commands: ["cat *", "cd *", make], paths: ["**"], require_approval: false',
      'tool: "*", paths: ["**"], require_approval: false',
    ),
  );

  it.each([
    ["deny", "claude__Edit", { file_path: `${FOLDER}/infra/prod/a` }, "infra"],
    ["deny", "codex__apply_patch", { command: "*** Delete File: prod/a" }, "infra"],
    ["deny", "claude__Grep", { pattern: "a" }, "infra/prod"],
    ["deny", "gemini__shell", { command: "make" }, "infra/prod"],
    ["deny", "codex__shell", { command: "cd prod && cat a" }, "infra"],
    ["allow", "claude__Edit", { file_path: `${FOLDER}/README.md` }, "infra"],
    ["allow", "claude__shell", { command: "cat ../a" }, "infra"],
    ["gate", "gemini__shell", { command: "make" }, ".."],
  ])("%s: %s %j in %s", async (effect, tool, args, folder) => {
    const reach = await findActionReach(tool, args, `${FOLDER}/${folder}`, FOLDER);
    expect(judgeCall(policy, { tool, args, free: false, reach }).effect).toBe(effect);
  });
});

describe("a script that would take long to judge", () => {
  const policy = policyOf(rules('tool: "*", commands: ["rm -rf *"], deny: true', 'tool: "*", require_approval: false'));
  const words = "a ".repeat(2100);

  it("asks if it has too many words, and is still denied for a part that is", async () => {
    expect((await judgeAction(policy, "claude__shell", { command: `ls ${words}` })).reachNote).toMatch(/2,000 words/);
    expect(await otherThan("deny", policy, [`rm -rf ${words}`, `ls ${words}; rm -rf a`])).toEqual([]);
  });

  it("is given up if the time runs out after it was parsed", () => {
    const comment = { type: "comment", startIndex: 0, endIndex: 1 };
    const rootNode = { children: [comment], descendantsOfType: () => [], fieldNameForChild: () => null };
    let isLate = false;
    const parse = () => {
      isLate = true;
      return { rootNode, delete: () => {} };
    };
    expect(parseScript("#", parse, () => isLate)).toMatchObject([{ unknown: "it takes too long to read" }]);
  });
});
