rules:
  - { tool: "*__drop_*", deny: true }
  - { tool: bank__pay, when: args.amount < 100, auto_approve: true }
  - { tool: bank__pay, risk_level: high, redact_fields: [iban] }
