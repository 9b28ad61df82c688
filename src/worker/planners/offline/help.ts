export const HELP = `I am the offline keyword planner, and take one plain instruction at a time:

- **Files:** \`list files\`, \`search for WORDS\`, \`show me the NAME file\`, \`read PATH\`, \`write "TEXT" to PATH\`, \`replace "OLD" with "NEW" in PATH\`, \`move PATH to PATH\`, \`delete the NAME file\`, \`delete PATH, PATH and PATH\`, \`delete the NAME folder\`
- **Database:** \`list tables\`, \`show TABLE where COLUMN is VALUE\`, \`count TABLE\`, \`update TABLE set COLUMN to VALUE where COLUMN is VALUE\`, \`delete from TABLE where COLUMN is VALUE\`
- **In Slack:** \`send me PATH\`
- **CSV:** \`import PATH into TABLE\`, \`export TABLE to PATH\`, \`export SELECT … to PATH\`
- **SQL:** any statement, such as \`SELECT …\`, \`INSERT …\` or \`ALTER TABLE …\`. Several changes run as one transaction.

Set \`OPENAI_API_KEY\` to bring in a model, which understands much more.`;
