# yaml-language-server: $schema=../policy.schema.json
#
# A policy for a team whose agent has the bundled tools and three MCP servers: payments, crm and files.
#   holdpoint policy check examples/policy.yaml

default_timeout: 24h # a call that nobody decides in this time expires, and does not run
approvers: [operations] # for rules that name nobody, and for calls that no rule matches
admins: [ana@example.com] # may see and cancel any run
requesters: ["@engineering", "@support", finance] # who may submit tasks

groups: # a Slack id, an email, a Slack user group, or another of these groups
  finance: [U024BE7LH, ben@example.com, "@finance-leads"]
  operations: [ana@example.com, "@on-call"]

rules: # the first match wins, so the narrow rules come first
  # Nobody is asked about these: the answer is no.
  - tool: ["*__drop_*", "*__truncate_*"]
    deny: true
  - tool: "*" # read or changed, by any route: a view, a join, a cascade, a trigger or a link
    tables: [audit_log]
    paths: ["secrets/**", "**/*.pem"]
    deny: true

  # A large transfer takes two people, neither of whom asked for it.
  - tool: payments__transfer
    when: args.amount > 10000
    require_approval: true
    risk_level: critical
    approvers: [finance]
    min_approvals: 2
    allow_self_approval: false
    channel: C012AB3CD
    timeout: 4h
    remind_after: 30m
    escalate: { after: 2h, to: [ana@example.com] }
  - tool: payments__*
    require_approval: true
    risk_level: high
    approvers: [finance]
    redact_fields: [iban, card_number] # applies to the transfers above too

  # Scratch files need nobody. Paths are resolved first, so tmp/../payroll.csv is not under tmp/.
  - tool: [write_file, delete_file]
    paths: ["tmp/**"]
    auto_approve: true

  # Look-ups run unasked while the planner is sure of them.
  - tool: crm__get_*
    auto_approve: true
    min_confidence: 0.8

  # Queries run at once, but a person sees rows about people before the model does.
  - tool: query_db
    tables: [users]
    require_approval: false
    review_result: true
    redact_fields: [email]

  # The card shows the diff, and the edit runs only if the file is still as it was.
  - tool: files__edit_file
    require_approval: true
    preview:
      dry_run: { dryRun: true }
      tool: files__read_text_file
      args: { path: "{{ args.path }}" }

# With no matching rule, tools that only read run, and every other call waits for the default approvers.
