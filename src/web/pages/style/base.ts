/** Colours, type and the frame of a page. */
export const BASE_CSS = `
:root {
  --page: #f6f7f9; --card: #fff; --sunken: #f3f4f7; --line: #e1e4ea; --edge: #868e9c;
  --text: #1a1f2b; --muted: #586173; --accent: #2b55c7; --on-accent: #fff;
  --good: #14663a; --good-wash: #e4f5ea; --bad: #ad2323; --bad-wash: #fdecec; --wait: #7d4e00; --wait-wash: #fdf3d9;
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #101319; --card: #181c24; --sunken: #20252f; --line: #2b313d; --edge: #6c7586;
    --text: #e7eaf0; --muted: #9fa8b8; --accent: #8fb0ff; --on-accent: #0d1730;
    --good: #7bd9a2; --good-wash: #14291e; --bad: #ff9d9d; --bad-wash: #341a1c; --wait: #eec36a; --wait-wash: #2e2512;
  }
}
.good { --tone: var(--good); --wash: var(--good-wash); }
.bad { --tone: var(--bad); --wash: var(--bad-wash); }
.wait { --tone: var(--wait); --wash: var(--wait-wash); }
.plain { --tone: var(--muted); --wash: var(--sunken); }

*, ::before, ::after { box-sizing: border-box; margin: 0; min-width: 0; }
[hidden] { display: none !important; }
html { -webkit-text-size-adjust: 100%; background: var(--page); }
body {
  color: var(--text); overflow-wrap: anywhere;
  font: 1rem/1.5 -apple-system, "Segoe UI", Inter, Roboto, Lato, system-ui, sans-serif;
}
h1 { font-size: 1.6rem; line-height: 1.25; letter-spacing: -0.01em; }
h1.long { font-size: 1.15rem; line-height: 1.45; }
h2, h3 { font-size: 1rem; }
a { color: var(--accent); text-underline-offset: 0.18em; }
a:has(code) { text-underline-offset: 0.35em; }
code { font: 0.85rem/1.55 var(--mono); white-space: pre-wrap; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
[tabindex="-1"]:focus { outline: none; }
.meta { color: var(--muted); font-size: 0.875rem; font-weight: 400; }
.words { white-space: pre-wrap; }
.unseen, .skip:not(:focus) { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
.skip:focus { position: absolute; z-index: 2; }

.top {
  display: flex; flex-wrap: wrap; align-items: center; gap: 0 1.75rem;
  padding: 0 max(1rem, 50% - 31rem); background: var(--card); border-bottom: 1px solid var(--line);
}
.brand { display: flex; align-items: center; gap: 0.55rem; padding: 0.9rem 0; color: inherit; font-weight: 700; text-decoration: none; }
.sections, .tabs { display: flex; gap: 1.4rem; }
.you { flex: 1; display: flex; justify-content: flex-end; }
:is(.top nav, .tabs) a {
  padding: 0.95rem 0 0.85rem; margin-bottom: -1px; border-bottom: 2px solid transparent;
  color: var(--muted); font-size: 0.95rem; font-weight: 600; text-decoration: none;
  white-space: nowrap; overflow: hidden; text-overflow: ellipsis;
}
:is(.top nav, .tabs) a:hover { color: var(--text); }
:is(.top nav, .tabs) a[aria-current="page"] { color: var(--text); border-color: var(--accent); }
.tabs { border-bottom: 1px solid var(--line); }
.tabs a { padding: 0.55rem 0; }

main { max-width: 64rem; margin: 0 auto; padding: 2rem 1rem 4rem; }
.stack { display: flex; flex-direction: column; gap: 1rem; }
.stack[data-key]:not(:has(*)), .pager:empty { display: none; }
.heading { display: flex; align-items: center; justify-content: space-between; gap: 1rem; }
.lead { display: grid; gap: 0.45rem; }
/* On a phone, the side column comes after the buttons. */
.byline { display: none; }
.lead p { color: var(--muted); }
.columns { display: grid; grid-template-columns: 1fr 15rem; gap: 2rem; align-items: start; }
.halves { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem; }
.last { margin-top: auto; }
.card { padding: 1.1rem 1.25rem; background: var(--card); border: 1px solid var(--line); border-radius: 12px; }
.card.stack { gap: 0.75rem; }
.notice { width: 100%; max-width: 29rem; margin: 0 auto; padding: 1.75rem; }
.notice h1 { font-size: 1.35rem; }
.signed-out .top { justify-content: center; padding-top: 12vh; background: none; border: 0; }
.signed-out main { padding-top: 0.5rem; }
#offline:not(:empty) {
  position: fixed; inset: auto 1rem 1rem; width: fit-content; margin: auto; padding: 0.6rem 1rem;
  border-radius: 10px; background: var(--text); color: var(--page);
}

@media (max-width: 46rem) {
  h1 { font-size: 1.35rem; }
  main { padding-top: 1.25rem; }
  .columns { grid-template-columns: 1fr; gap: 1.5rem; }
  .halves { grid-template-columns: 1fr; }
  .card { padding: 1rem; }
  .byline { display: block; }
  .sections { order: 1; width: 100%; flex-wrap: wrap; gap: 0 0.9rem; }
  .top .sections a { padding: 0.4rem 0 0.7rem; }
  .top .you a { border: 0; }
}
`;
