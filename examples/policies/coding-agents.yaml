# A starter policy for Claude Code, Codex and Gemini CLI. Check it with "holdpoint policy check".
#
# Reading, searching, editing inside the agent's folder, building, testing and local git pass. Whatever is not listed
# here asks the default approvers. These rules name only the three agents, so they change nothing for other tools.
#
# Tests and builds run code that the agent can edit. This catches mistakes, and is not a sandbox.

rules:
  # Secrets ask, whether they are read or changed. Their templates do not.
  - tool: &edit-tools
      - claude__Edit
      - claude__MultiEdit
      - claude__Write
      - claude__NotebookEdit
      - codex__apply_patch
      - gemini__replace
      - gemini__write_file
    paths: &templates ["**/.env.example", "**/.env.sample", "**/.env.template"]
    require_approval: false
  - { tool: [claude__Read, gemini__read_file], paths: *templates, require_approval: false }
  - tool: &shell [claude__shell, codex__shell, gemini__shell]
    commands: ["cat ?*"]
    paths: *templates
    require_approval: false
  - tool: ["claude__*", "codex__*", "gemini__*"]
    paths:
      ["**/.env*", "**/secrets", "**/secrets.*", "**/*.pem", "**/*.key", "**/*.p12", "**/*.pfx", "**/*.tfstate",
       "**/*.tfvars", "**/id_rsa*", "**/id_ed25519*", "**/credentials.json", "**/.credentials.json", "**/.ssh",
       "**/.aws", "**/.azure", "**/.gnupg", "**/.kube", "**/.docker/config.json", "**/.config/gcloud", "**/.config/gh",
       "**/.netrc", "**/.npmrc", "**/.pypirc", "**/.pgpass", "**/.git-credentials", "**/.codex/auth.json",
       "**/.gemini/oauth_creds.json", "**/.holdpoint", "**/.config/holdpoint", "proc/*/environ", "etc/shadow"]
    require_approval: true
    risk_level: high

  # So do changes to what steers the agents, their hooks and git.
  - tool: *edit-tools
    paths: &settings
      [".claude", "**/.claude/settings*", "**/.claude/hooks", "**/.claude/agents", "**/.claude/commands",
       "**/.claude/skills", "**/.claude.json", "**/.codex/hooks*", "**/.codex/config.toml", "**/.codex/rules", ".codex",
       "**/.gemini", "**/.mcp.json", "**/.git", "**/.husky", "**/node_modules/holdpoint*", "config/policy.yaml"]
    require_approval: true
    risk_level: high
  - tool: *shell
    commands: &file-commands ["mkdir *", "touch *", "cp *", "mv *", "git mv *", "chmod +x *"]
    paths: *settings
    require_approval: true
    risk_level: high

  # Commands that reach other people or cannot be taken back. Add `approvers` to send them to someone else.
  - tool: *shell
    commands:
      ["git push *", "git reset --hard *", "git clean *", "rm -r *", "rm -R *", "sudo *", "npm publish *",
       "pnpm publish *", "yarn publish *", "cargo publish *", "twine upload *", "docker push *", "gh pr merge *",
       "gh release *", "terraform apply *", "terraform destroy *", "kubectl apply *", "kubectl delete *", "helm *",
       "npm run *deploy* *", "npm run *publish* *", "npm run *release* *", "pnpm run *deploy* *", "pnpm run *publish* *",
       "pnpm run *release* *"]
    require_approval: true
    risk_level: high

  # Options with which the programs below would run something else, write a file, or throw work away.
  - tool: *shell
    commands:
      ["find -delete *", "find -fprint* *", "find -fls *", "sed -i *", "sed --in-place *", "sort -o *",
       "sort --output *", "sort --compress-program *", "tree -o *", "tree -R *", "file -C *", "file --compile *",
       "rg --pre *", "rg --hostname-bin *",
       "git diff --output *", "git log --output *", "git show --output *", "git blame --output *",
       "git shortlog --output *", "git rev-list --output *", "git stash --output *", "git grep -O *",
       "git grep --open-files-in-pager *", "git rebase -x *", "git rebase --exec *", "git commit -n *",
       "git commit --no-verify *", "git branch -d *", "git branch -D *", "git branch -M *", "git branch -C *",
       "git branch -f *", "git branch --delete *", "git branch --force *", "git tag -d *", "git tag -f *",
       "git tag --delete *", "git tag --force *", "git switch -f *", "git switch -C *", "git switch --force-create *",
       "git switch --discard-changes *", "git checkout -f *", "git checkout --force *", "git restore -W *",
       "git restore --worktree *",
       "cp -s *", "cp -l *", "cp --symbolic-link *", "cp --link *", "npm --script-shell *", "npm --node-options *",
       "pnpm --script-shell *", "pnpm --config.* *", "go -exec *", "go --exec *", "go -toolexec *", "go --toolexec *",
       "go -vettool *", "go --vettool *", "go -ldflags *", "cargo --config *",
       "pytest --basetemp *", "python* --basetemp *", "uv --basetemp *"]
    require_approval: true

  # Reading and searching.
  - tool:
      [claude__Read, claude__Glob, claude__Grep, claude__LS, claude__LSP, codex__view_image, gemini__read_file,
       gemini__read_many_files, gemini__list_directory, gemini__glob, gemini__grep_search, gemini__search_file_content]
    require_approval: false
  - tool: *shell
    commands:
      ["cd *", pwd, "ls *", "tree *", "cat *", "head *", "tail *", "nl *", "wc *", "grep *", "rg *", "find *", "sed *",
       "sort *", uniq, "uniq -?", "cut *", "tr *", "jq *", "diff *", "cmp *", "stat *", "file *", "du *", "df *",
       "basename *", "dirname *", "realpath *", "which *", "command -v *", "echo *", "printf *", "test *", "[ *", "true",
       "false", "sleep *", date, "date +*", whoami, "uname *", "set -e", "set -eu", "set -euo pipefail", "exit *",
       "node --version", "node -v", "npm --version", "npm ls *", "python --version", "python3 --version", "go version",
       "git status *", "git diff *", "git log *", "git show *", "git blame *", "git grep *", "git ls-files *",
       "git rev-parse *", "git rev-list *", "git merge-base *", "git shortlog *", "git describe *", "git remote -v",
       "git --no-pager diff *", "git --no-pager log *", "git --no-pager show *",
       "git fetch", "git fetch origin", "git fetch origin main", "git fetch origin master", "git fetch --all",
       "gh pr view *", "gh pr diff *", "gh pr list *", "gh pr checks *", "gh issue view *", "gh issue list *",
       "gh run view *", "gh run list *", ps, "ps aux", "ps -ef", "lsof -i *", "docker ps *", "pip list", "pip show ?*"]
    require_approval: false

  # What these run is judged too, so they let nothing else through.
  - tool: *shell
    commands:
      ["time *", "timeout *", "xargs *", "bash -c *", "bash -lc *", "sh -c *", "CI=*", "NODE_ENV=*", "NO_COLOR=*",
       "FORCE_COLOR=*", "DEBUG=*", "TZ=*", "RUST_BACKTRACE=*", "RUST_LOG=*"]
    require_approval: false

  # Changes inside the agent's folder: edits, builds, tests, linters and local git.
  - { tool: *edit-tools, paths: ["**"], require_approval: false }
  - { tool: *shell, commands: *file-commands, paths: ["**"], require_approval: false }
  - tool: *shell
    commands:
      ["git add *", "git commit *", "git branch *", "git switch *", "git checkout -b *", "git checkout main",
       "git checkout master", "git merge *", "git rebase *", "git cherry-pick *", "git revert *", "git tag *",
       "git stash", "git stash push *", "git stash pop *", "git stash apply *", "git stash list *", "git stash show *",
       "git restore --staged *", "git reset", "git reset --soft ?*",
       "npm test *", "npm run test *", "npm run test:* *", "npm run build *", "npm run build:* *", "npm run lint *",
       "npm run lint:* *", "npm run typecheck *", "npm run check *", "npm run format *",
       "pnpm test *", "pnpm build *", "pnpm lint *", "pnpm typecheck *", "pnpm run test *", "pnpm run build *",
       "pnpm --filter ?* test *", "pnpm --filter ?* build *", "pnpm --filter ?* lint *",
       "pnpm run lint *", "yarn test *", "yarn build *", "yarn lint *", "bun test *", "node --test",
       "npx tsc *", "npx vitest *", "npx jest *", "npx eslint *", "npx prettier *", "npx biome *", "tsc *",
       "pytest *", "python -m pytest *", "python3 -m pytest *", "uv run pytest *", "ruff check *", "ruff format *",
       "black *", "mypy *", "go build *", "go test *", "go vet *", "go fmt *", "gofmt *",
       "cargo build *", "cargo check *", "cargo test *", "cargo clippy *", "cargo fmt *",
       make, "make build", "make test", "make check", "make lint", "mvn test", "./gradlew test", "./gradlew build"]
    paths: ["**"]
    require_approval: false

  # The agents' own notes, plans and helpers. A helper's calls come to the hook like any other.
  - tool:
      [claude__Agent, claude__Task, claude__TaskCreate, claude__TaskGet, claude__TaskList, claude__TaskUpdate,
       claude__TaskOutput, claude__TaskStop, claude__TodoWrite, claude__ListAgents, claude__ReportFindings,
       claude__Skill, claude__ToolSearch, claude__AskUserQuestion, claude__EnterPlanMode, claude__ExitPlanMode,
       claude__BashOutput, claude__KillShell, codex__update_plan, codex__request_user_input, codex__spawn_agent,
       codex__tool_search, codex__list_agent_models, codex__list_mcp_resources, codex__list_mcp_resource_templates,
       gemini__update_topic, gemini__write_todos, gemini__ask_user, gemini__enter_plan_mode, gemini__exit_plan_mode,
       gemini__invoke_agent, gemini__activate_skill, gemini__list_background_processes, gemini__read_background_output]
    require_approval: false
