import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { FREE_TOOLS, GATED_TOOLS } from "../../../../src/shared/rules/calls/bundled-tools.ts";
import { matchesTool } from "../../../../src/shared/rules/policy/patterns/glob.ts";
import { FOLDER, judgeAction, otherThan, scripts } from "../../../support/commands.ts";
import { policyOf } from "../../../support/policy.ts";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const policy = policyOf(read("../../../../examples/policies/coding-agents.yaml"));

function callOf(line) {
  const [, tool, path] = /^(\w+__\w+) ?(.*)$/.exec(line) ?? [];
  if (!tool) return ["claude__shell", { command: line.replaceAll("⏎", "\n") }];
  if (tool === "codex__apply_patch") return [tool, { command: `*** Update File: ${path}\n@@\n-a\n+b` }];
  return [tool, path ? { file_path: /^[/~]/.test(path) ? path : `${FOLDER}/${path}` } : {}];
}

describe("the starter policy for coding agents", () => {
  it("has no warning, and no rule for any other tool", () => {
    expect(policy.warnings).toEqual([]);
    const others = [...FREE_TOOLS, ...GATED_TOOLS, "undo", "ops__shell", "deploy"];
    expect(others.filter((tool) => policy.rules.some((rule) => matchesTool(rule.tools, tool)))).toEqual([]);
  });

  it("asks as often in a day's coding as the manual says", async () => {
    const day = read("./coding-day.txt")
      .split("\n")
      .filter((line) => /^[^#]/.test(line));
    const asked = [];
    for (const line of day) {
      const [tool, args] = callOf(line.replace(/^\?/, ""));
      if ((await judgeAction(policy, tool, args)).effect !== "allow") asked.push(line);
    }
    expect(asked).toEqual(day.filter((line) => line.startsWith("?")));
    expect(read("../../../../docs/policy.md")).toContain(`${asked.length} of its ${day.length} calls`);
  });

  it("asks before what deletes, publishes, reaches out, or makes a harmless program do so", async () => {
    const asking = scripts`
      rm a.txt
      git push
      git -C . push
      git reset HEAD~1 --hard
      git checkout -- .
      git checkout -b x -f
      git restore --staged --worktree .
      git stash drop
      git branch -D main
      git commit -an -m x
      git config core.hooksPath x
      git -c alias.x='!rm a' x
      git diff --output=a
      git log --out a
      git grep -Orm a
      git rebase -x 'rm a' main
      find . -delete
      find . -exec rm {} +
      find . -fprintf a b
      sed -ni s/a/b/ a
      sed -n 'w a' b
      sed 's/a/rm b/e' c
      sed -f script a
      rg --pre ./x a
      sort -uo a b
      uniq a b
      ls | xargs sort
      timeout 5 curl example.com
      bash -c 'ssh host'
      bash script.sh
      sudo ls
      env
      npm run deploy
      npm run build:deploy
      npm test --script-shell=./x
      make test deploy
      NODE_OPTIONS=--require=./x npm test
      go test -exec ./x ./...
      npx tsc --outDir /etc
      cd ../other && git commit -am x
      cp a ~/.bashrc
      mv .claude old
      cd .claude && cp ../a settings.json
      echo {} > .claude/settings.json
      cat .env
      cat $HOME/.aws/config
      cat {a,.env}
      cat ~/.ssh/id_ed25519
      cat /proc/self/environ
      grep KEY .env.local
      cat .env.example .env`;
    expect(await otherThan("gate", policy, asking)).toEqual([]);
  });

  it.each([
    "claude__Read .env",
    "gemini__read_file ~/.aws/credentials",
    "claude__Write /etc/hosts",
    "claude__Edit .claude/settings.local.json",
    "claude__Write .git/hooks/pre-commit",
    "gemini__replace .gemini/settings.json",
    "codex__apply_patch .codex/hooks.json",
    "codex__apply_patch ../other/a.ts",
    "claude__mcp__fs__write_file a.ts",
    "codex__write_stdin",
  ])("asks before %s", async (line) => {
    const [tool, args] = callOf(line);
    expect((await judgeAction(policy, tool, args)).effect).toBe("gate");
  });
});
