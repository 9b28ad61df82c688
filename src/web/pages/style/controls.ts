/** Buttons and forms. */
export const CONTROLS_CSS = `
button, .button {
  display: inline-flex; flex: none; align-items: center; justify-content: center; max-width: 100%; min-height: 2.5rem;
  padding: 0.35rem 1rem; border: 1px solid color-mix(in srgb, var(--edge) 55%, transparent); border-radius: 8px;
  background: var(--card); color: var(--text);
  font: inherit; font-size: 0.95rem; font-weight: 600; text-decoration: none; cursor: pointer;
}
:is(button, .button):hover { background: var(--sunken); }
:is(button, .button).primary { border-color: transparent; background: var(--accent); color: var(--on-accent); }
:is(button, .button).primary:hover { background: color-mix(in srgb, var(--accent) 85%, var(--text)); }
button.danger { color: var(--bad); }
button.danger:hover { border-color: var(--bad); background: var(--bad-wash); }
button:disabled { opacity: 0.5; cursor: default; }
button.wide { width: 100%; margin-top: 0.5rem; }
.actions { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem 0.65rem; }
.pager { justify-content: center; }

.field { display: grid; gap: 0.3rem; }
.field > label, legend { padding: 0; font-size: 0.95rem; font-weight: 600; }
.field :is(input, textarea, select) {
  width: 100%; min-height: 2.5rem; padding: 0.45rem 0.7rem; border: 1px solid var(--edge); border-radius: 8px;
  background: var(--card); color: inherit; font: inherit;
}
.field :is(input, select) { height: 2.5rem; }
.field :focus-visible { outline-offset: -1px; }
.field textarea { resize: vertical; }
.field .code { font-family: var(--mono); font-size: 0.9rem; }
.field .digits { max-width: 9rem; font-family: var(--mono); letter-spacing: 0.15em; }
.field [aria-invalid="true"] { border-color: var(--bad); outline-color: var(--bad); }
::placeholder { color: var(--muted); }
.fault { color: var(--bad); font-size: 0.9rem; font-weight: 600; }
/* Out of the flow, and still there for a screen reader to watch. */
.fault:empty { position: absolute; }
fieldset { display: grid; gap: 0.4rem; padding: 0; border: 0; }
legend { margin-bottom: 0.4rem; }
.choice { display: flex; gap: 0.7rem; padding: 0.6rem 0.8rem; border: 1px solid var(--line); border-radius: 8px; cursor: pointer; }
.choice:has(:checked) { border-color: var(--accent); }
.choice input { flex: none; width: 1.1rem; height: 1.5rem; accent-color: var(--accent); }

summary { width: fit-content; padding: 0.15rem 0; color: var(--muted); font-size: 0.9rem; cursor: pointer; }
summary:hover { color: var(--text); }
.confirm { flex: none; max-width: 100%; }
.confirm > summary { color: var(--bad); font-weight: 600; }
.confirm > p { margin: 0.25rem 0 0.5rem; font-size: 0.9rem; }
.filters { display: grid; grid-template-columns: 2fr 1.3fr 10rem 10rem auto; gap: 0.75rem; align-items: end; }

@media (max-width: 46rem) {
  button, .button { min-height: 2.75rem; }
  .decision .actions > :is(button, .button) { flex: 1 1 40%; padding-inline: 0.5rem; }
  .filters { grid-template-columns: 1fr 1fr; }
  .filters > :is(:nth-child(-n + 2), button) { grid-column: 1 / -1; }
  /* A phone zooms in on any field whose letters are smaller. */
  .field .code { font-size: 1rem; }
}
`;
