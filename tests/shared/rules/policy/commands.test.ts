import { describe, expect, it } from "vitest";
import { findCommandReach } from "../../../../src/shared/operations/reach/find-reach.ts";
import { judgeCall } from "../../../../src/shared/rules/policy/judge-call.ts";
import { judgeAction, otherThan, scripts } from "../../../support/commands.ts";
import { ANA, BEN, faultsOf, policyOf, rules, rulingOf } from "../../../support/policy.ts";

const shell = (commands, decision) => `tool: "*__shell", commands: ${JSON.stringify(commands)}, ${decision}`;
const allow = (...commands) => shell(commands, "require_approval: false");
const deny = (...commands) => shell(commands, "deny: true");
const ANYTHING = 'tool: "*", require_approval: false';
const run = (policy, command) => judgeAction(policy, "claude__shell", { command });

describe("a rule that allows commands", () => {
  const policy = policyOf(
    rules(allow("git status", "git diff *", "git commit *"), allow("echo *", "wc *", "npm test")),
  );

  it("passes a script whose every part is allowed, by one rule or by several", async () => {
    const passing = scripts`
      git status
      git diff
      git diff HEAD~1 -- 'a b' src/*.ts {a,b} $base "$⦃x:-main}"
      git   "status"  # rm -rf ~
      g\it st'at'us
      git status && npm test || echo no; git diff | wc -l & echo a⏎echo b
      git diff \⏎  --stat
      (git status; { npm test; }) 2>&1 >/dev/null
      npm test 2>/dev/null 1>&2 &>/dev/null
      echo "a && rm -rf ~" 'b; $(rm x) > c' d\;e \$\(x\) "\´rm\´"
      echo $(git status) "´git status´" $((1 + 2))
      wc -l < notes.txt
      wc <(git diff)
      wc <<< "text"
      wc <<'EOF'⏎$(rm x) ´rm x´⏎EOF
      wc <<EOF | wc⏎$HOME and $(git status)⏎EOF
      git commit -m "$(cat <<'EOF'⏎Don't run $(rm x) or ´rm´ (it's "bad")⏎⏎Thanks⏎EOF⏎)" && git status
      for f in *.ts; do wc "$f"; done
      if git status; then echo a; elif npm test; then echo b; else echo c; fi
      while ! npm test; do echo again; done
      echo é 😀 && git status`;
    expect(await otherThan("allow", policy, passing)).toEqual([]);
  });

  it("passes nothing as the command that it begins with", async () => {
    const asking = scripts`
      git status --short
      git statusx
      ./git status
      /usr/bin/git status
      GIT status
      git -c core.fsmonitor=x status
      git status > out.txt
      git status >> out.txt
      git status >& out.txt
      git status &> out.txt
      git status >| out.txt
      git status > /dev/null.txt
      git status > $f
      git status >/dev/null --porcelain
      npm test && git status 2>&1 --porcelain
      { git status; } > out.txt
      > out.txt
      wc <<EOF > out.txt⏎a⏎EOF
      wc < /dev/tcp/localhost/1
      X=1 git status
      PATH=. ; git status
      export PAGER=x; git status
      env X=1 git status
      sudo git status
      sh -c 'git status'
      echo a | xargs git status
      for PATH in .; do git status; done
      git() { echo; }; git status
      git $x
      git stat*
      $x status
      git commit -m "$(cat secrets.txt)"
      git commit -m "$(cat -n <<'EOF'⏎a⏎EOF⏎)"
      # only a comment`;
    expect(await otherThan("gate", policy, [...asking, "", "git status\r", "git status\0"])).toEqual([]);
  });

  it("covers a wrapper and what it runs if the pattern spells out both, and otherwise needs each", async () => {
    const wrappers = policyOf(rules(allow("sudo systemctl status *", "CI=* npm test", "timeout *", "ls", "bin/* *")));
    const passing = ["sudo systemctl status web", "CI=$x npm test", "timeout 5 ls", "bin/check -v"];
    expect(await otherThan("allow", wrappers, passing)).toEqual([]);
    const asking = ["systemctl status", "sudo ls", "CI=1 ls", "npm test", "timeout 5 rm x", "bin/../../rm x"];
    expect(await otherThan("gate", wrappers, asking)).toEqual([]);
  });
});

describe("a rule that denies commands", () => {
  const policy = policyOf(rules(allow("git status"), deny("rm -rf *", "git push *"), ANYTHING));

  it("finds them wherever they are, and however they are spelled", async () => {
    const denied = scripts`
      git status && rm -rf ~
      git status || rm -rf ~
      git status & rm -rf ~
      git status⏎rm -rf ~
      git status |& rm -rf ~
      (rm -rf ~)
      echo "$(rm -rf ~)"
      echo ´rm -rf ~´
      echo ´a´ ´rm -rf ~´
      echo $⦃a:-´rm -rf ~´}
      cat <(rm -rf ~)
      ls > >(rm -rf ~)
      ls > $(rm -rf ~)
      x=$(rm -rf ~)
      cat <<EOF⏎a $(rm -rf ~)⏎EOF
      cat <<EOF⏎´rm -rf ~´⏎EOF
      cat <<EOF && rm -rf ~⏎a⏎EOF
      git commit -m "$(cat <<'EOF'⏎a⏎EOF⏎rm -rf ~⏎)"
      X=1 rm -rf ~
      env -i X=1 rm -rf ~
      sh -c 'ls; rm -rf ~'
      /bin/bash -euo pipefail -lc "bash -c 'rm -rf ~'"
      eval 'rm' -rf '~'
      trap 'rm -rf ~' EXIT
      ls | xargs -0 -n 1 rm -rf
      ls | xargs -I{} rm -rf {}
      sudo -u root -E rm -rf ~
      time nice -n 5 nohup timeout -s KILL 5 command exec rm -rf ~
      find . -name x -exec ls {} \; -execdir rm -rf {} +
      f() { rm -rf ~; }
      for a in b; do rm -rf $a; done
      case a in a) rm -rf ~;; esac
      r\m -rf ~
      "rm" -rf ~
      $'\x72m' -rf ~
      r\⏎m -rf ~
      /bin/rm -rf ~
      RM -fr ~
      rm -r -v -f ~
      rm ~ -rf
      rm >/dev/null -rf ~
      git push
      git -C x --no-pager -c a=b push origin
      git -C "$dir" push
      rm -rf ~; echo "open`;
    expect(await otherThan("deny", policy, denied)).toEqual([]);
  });

  it("leaves alone what only mentions them", async () => {
    const passing = ["echo rm -rf ~", "git commit -m push", "git stash push", "rm a.txt", "command -v rm", "ls $x > y"];
    expect(await otherThan("allow", policy, passing)).toEqual([]);
  });

  it("has people decide what may be one of them, whatever a later rule allows", async () => {
    const asking = scripts`
      $cmd -rf ~
      $(echo rm) -rf ~
      {rm,-rf,~}
      /bin/r? -rf ~
      rm $flags ~
      git $verb
      git pu{sh,ll}
      echo push | xargs git
      echo 'rm -rf ~' | sh
      bash <<'EOF'⏎rm -rf ~⏎EOF
      source <(echo rm -rf ~)
      eval "$x"
      sh -c "$x"
      env -S 'rm -rf ~'
      watch 'rm -rf ~'
      find . $action
      sed '1e rm -rf ~' a
      echo $((x))
      echo $⦃x@P} $⦃!x}
      printf -v 'a[$(rm -rf ~)]' x
      [ -v 'a[$(rm -rf ~)]' ]
      [[ $x -eq 1 ]]
      ls⏎\rm -r ~ "
      echo "open`;
    expect(await otherThan("gate", policy, asking)).toEqual([]);
    expect((await run(policy, "git $verb")).gates[0].note).toMatch(/may do what rule 2 .* denies/);
  });

  it("has people decide what is too long, too deep, not text, or was stored unread", async () => {
    const odd = [`echo ${"a".repeat(70_000)}`, `${"$(".repeat(50)}ls${")".repeat(50)}`, "ls;".repeat(600), 7, {}];
    expect(await otherThan("gate", policy, odd)).toEqual([]);
    expect(judgeCall(policy, { tool: "claude__shell", args: { command: "ls" }, free: false }).effect).toBe("gate");
  });
});

describe("rules with commands", () => {
  it("need the approvers of every part, and say which part each is for", async () => {
    const policy = policyOf(rules(allow("ls"), shell(["git push *"], `approvers: [${BEN}]`)));
    const { gates } = await run(policy, "ls && git push && rm x && git push -f");
    expect(gates.map(({ approvers, commands }) => [approvers, commands])).toEqual([
      [[BEN], [1, 3]],
      [[ANA], [2]],
    ]);
  });

  it("do not let a gated part hide a denied one", async () => {
    const policy = policyOf(rules(shell(["git push *"], "require_approval: true"), deny("rm *")));
    expect((await run(policy, "git push; rm x")).effect).toBe("deny");
  });

  it("apply to any tool with a command, also as a list of words, and keep their place under a star", async () => {
    const text = rules('tool: "*", commands: ["git push *"], deny: true', 'tool: "ops__*", auto_approve: true');
    const effect = async (args) =>
      rulingOf(text, "ops__exec", args, { reach: await findCommandReach("ops__exec", args) }).effect;
    expect(await effect({ command: ["git", "push"] })).toBe("deny");
    expect(await effect({ command: "git", args: ["push"] })).toBe("deny");
    expect(await effect({ command: ["echo", "; git push"] })).toBe("auto_approve");
    expect(await effect({ script: "git push" })).toBe("auto_approve");
  });

  it("leave other servers' paths to be matched by their arguments", async () => {
    const policy = policyOf(rules('tool: "*", paths: [secrets], deny: true', ANYTHING));
    expect((await judgeAction(policy, "ops__exec", { command: "ls", path: "secrets/a" })).effect).toBe("deny");
  });

  it.each([
    ["git status && ls", /more than one command/],
    ["Bash(git diff:*)", /agent's own settings/],
    ["^git (a|b)", /more than one command|not a pattern/],
    ["git commit -m 'a", /stray quote/],
    ["git\u200b push", /invisible/],
  ])("refuse the pattern %s", (pattern, fault) => {
    expect(faultsOf(rules(deny(pattern))).join()).toMatch(fault);
  });

  it.each([
    [[deny("git push*")], /write "git push \*"/],
    [[allow("git *"), deny("git push *")], /lets "git push \*" through first/],
    [["tool: claude__Bash, commands: [ls], deny: true"], /write claude__shell/],
    [["tool: query_db, commands: [ls], deny: true"], /has a command argument/],
  ])("warn about %s", (lines, warning) => {
    expect(policyOf(rules(...lines)).warnings.join()).toMatch(warning);
  });
});

describe("paths, for a coding agent", () => {
  const policy = policyOf(
    rules(
      'tool: "*", paths: ["secrets/**", "**/.git"], deny: true',
      'tool: ["claude__*", "codex__*", "gemini__*"], paths: ["**"], require_approval: false',
      `${allow("cd *")}`,
      `${allow("touch *", "cp *", "make")}, paths: ["**"]`,
    ),
  );
  const patch = (...headers) => ({ command: `*** Begin Patch\n${headers.join("\n+a\n")}\n*** End Patch` });

  it.each([
    ["allow", "claude__Edit", { file_path: "/home/ana/shop/src/a.ts" }],
    ["allow", "gemini__write_file", { file_path: "src/../a.ts" }],
    ["allow", "claude__NotebookEdit", { notebook_path: "/home/ana/shop/a.ipynb" }],
    ["allow", "claude__Grep", { pattern: "/etc" }],
    ["allow", "codex__apply_patch", patch("*** Add File: a", "*** Update File: /home/ana/shop/b")],
    ["allow", "claude__Edit", { file_path: "c:\\shop\\a.ts" }, "C:\\shop"],
    ["gate", "claude__Edit", { file_path: "D:\\shop\\a.ts" }, "C:\\shop"],
    ["gate", "claude__Edit", { file_path: "/home/ana/shop-two/a.ts" }],
    ["gate", "claude__Write", { file_path: "/home/ana/shop/../.bashrc" }],
    ["gate", "claude__Write", { file_path: "~/.bashrc" }],
    ["gate", "claude__Write", { file_path: " /etc/hosts" }],
    ["gate", "claude__Write", { file_path: "a.ts" }, "not a folder"],
    ["gate", "claude__Write", {}],
    ["gate", "claude__Glob", { pattern: "../**" }],
    ["gate", "claude__mcp__fs__delete", { path: "a.ts" }],
    ["gate", "claude__WebFetch", { url: "https://example.com" }],
    ["gate", "claude__shell", { command: "rm a.ts" }],
    ["gate", "codex__apply_patch", patch("*** Add File: a", "  *** Delete File: ../b")],
    ["gate", "codex__apply_patch", patch("*** Update File: a\n*** Move to: /etc/a")],
    ["gate", "other__write", { path: "a.ts" }],
    ["deny", "claude__Read", { file_path: "/home/ana/shop/src/../Secrets/key" }],
    ["deny", "gemini__read_file", { file_path: "../other/secrets/key" }],
    ["deny", "claude__Write", { file_path: "pre-commit" }, "/home/ana/shop/.git/hooks"],
    ["deny", "codex__apply_patch", patch("*** Add File: a", "*** Delete File: secrets/key")],
  ])("%s: %s %j", async (effect, tool, args, folder) => {
    expect((await judgeAction(policy, tool, args, folder)).effect).toBe(effect);
  });

  it("are held against a command's words, wherever the script has gone", async () => {
    expect(await otherThan("allow", policy, ["cd src && touch a *.ts", "cd /home/ana/shop; make"])).toEqual([]);
    const asking = ["touch ../a", "cd /etc; touch a", "cd; make", "touch $a", "cp a -t/etc", "cp a --target=/etc"];
    expect(await otherThan("gate", policy, asking)).toEqual([]);
    const denied = ["cat secrets/*", "wc < secrets/a", "ls > .git/config", "git show HEAD:secrets/a", "cat secrets/$a"];
    expect(await otherThan("deny", policy, denied)).toEqual([]);
  });
});
