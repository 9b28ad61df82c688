export const Q1 = "reports/q1_sales.csv";
export const Q2 = "reports/q2_sales.csv";
export const deleting = (path: string) => ["delete_file", { path }];

export const OTHER = {
  files: {
    "hr/Holiday Plan.md": "Beach in June.",
    "hr/policies.txt": "Ask about the payroll first.",
    "logs/week1.log": "one",
    "logs/week10.log": "ten",
    "old/budget.txt": "old",
    "new/budget.txt": "new",
    "vendor_contacts.csv": "\ufeffname;city\r\nAcme;Oslo\r\n",
    "invoice_3.txt": "due",
    "résumé.txt": "hire me",
  },
  sql: `CREATE TABLE people (id INTEGER PRIMARY KEY, full_name TEXT, plan TEXT, zip TEXT, active BOOLEAN);
    INSERT INTO people VALUES (1, 'Pat O''Neil', 'free', '007', 1), (3, 'Sam and Jo', 'free', NULL, 0);
    CREATE TABLE "Order ""Items""" ("select" TEXT); INSERT INTO "Order ""Items""" VALUES ('a|b');
    CREATE TABLE categories (code TEXT PRIMARY KEY); INSERT INTO categories VALUES ('A-1');`,
};
