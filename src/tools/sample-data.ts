export const SAMPLE_FILES: Readonly<Record<string, string>> = {
  "README.md": `# Sample workspace

Made-up files to try Holdpoint on. Change or delete any of them.
Set HOLDPOINT_WORKSPACE to work on a folder of your own.
`,
  "reports/q1_sales.csv": `month,region,units,revenue
January,North,120,14400
January,South,95,11400
February,North,134,16080
February,South,102,12240
March,North,151,18120
March,South,118,14160
`,
  "reports/q2_sales.csv": `month,region,units,revenue
April,North,160,19200
April,South,121,14520
May,North,172,20640
May,South,130,15600
June,North,185,22200
June,South,144,17280
`,
  "notes/todo.txt": `Renew the office lease
Order more packing boxes
Archive last year's invoices
`,
  "config/settings.json": `{
  "currency": "USD",
  "tax_rate": 0.08,
  "free_shipping_from": 100
}
`,
  "tmp/export.log": `export started
12 rows written
export finished
`,
};

export const SAMPLE_SQL = `
  CREATE TABLE users (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    email TEXT NOT NULL UNIQUE,
    phone TEXT,
    status TEXT NOT NULL DEFAULT 'active'
  );
  CREATE TABLE orders (
    id INTEGER PRIMARY KEY,
    user_id INTEGER NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    item TEXT NOT NULL,
    total REAL NOT NULL,
    status TEXT NOT NULL
  );
  CREATE INDEX orders_by_user ON orders (user_id);
  INSERT INTO users VALUES
    (1, 'Alice Archer', 'alice@example.com', '+1 202 555 0101', 'active'),
    (2, 'Bob Baker', 'bob@example.com', '+1 202 555 0102', 'active'),
    (3, 'Carol Chen', 'carol@example.com', '+1 202 555 0103', 'active'),
    (4, 'Dev Desai', 'dev@example.com', NULL, 'inactive'),
    (5, 'Eva Eriksen', 'eva@example.com', '+1 202 555 0105', 'active');
  INSERT INTO orders VALUES
    (1, 1, 'Desk', 240, 'shipped'),
    (2, 1, 'Lamp', 39.5, 'shipped'),
    (3, 2, 'Chair', 120, 'pending'),
    (4, 2, 'Monitor', 310, 'shipped'),
    (5, 2, 'Cable', 9.9, 'cancelled'),
    (6, 3, 'Keyboard', 75, 'pending');
`;
