# yaml-language-server: $schema=../policy.schema.json
#
# A policy for a team whose agent has the bundled tools and three MCP servers: payments, crm and files.
# To see how Holdpoint understands it, run: holdpoint policy check examples/policy.yaml

default_timeout: 24h # a call that nobody decides in this time expires, and does not run
approvers: [operations] # they decide when a rule names nobody, or when no rule matches
admins: [ana@example.com] # they may see and cancel any run
requesters: ["@engineering", "@support", finance] # they may submit tasks

groups: # each member is a Slack id, an email, a Slack user group, or another of these groups
  finance: [U024BE7LH, ben@example.com, "@finance-leads"]
  operations: [ana@example.com, "@on-call"]

rules: # the first rule that matches decides, so the narrow rules come first
  # These calls are denied, and nobody is asked.
  - tool: ["*__drop_*", "*__truncate_*"]
    deny: true
  - tool: "*" # any call that reads or changes these, even through a view, a join, a cascade, a trigger or a link
    tables: [audit_log]
    paths: ["secrets/**", "**/*.pem"]
    deny: true

  # A large transfer needs two approvals, and the requester cannot give one of them.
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
    redact_fields: [iban, card_number] # these are also hidden in the large transfers above

  # Changes to scratch files are approved automatically.
  # Paths are resolved first, so tmp/../payroll.csv is not under tmp/.
  - tool: [write_file, delete_file]
    paths: ["tmp/**"]
    auto_approve: true

  # Look-ups are approved automatically if the planner states a confidence of at least 0.8.
  - tool: crm__get_*
    auto_approve: true
    min_confidence: 0.8

  # Queries on users run at once, but a person reviews the result before the model sees it.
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

# If no rule matches, a tool that only reads runs at once, and any other call waits for the default approvers.
