/** Lists, notes, text blocks and the timeline. */
export const CONTENT_CSS = `
.calls { margin: 0; padding: 0; list-style: none; overflow: hidden; }
.calls > li { gap: 0.4rem; padding: 0.8rem 1rem; }
.calls > li + li { border-top: 1px solid var(--line); }
.calls .note { padding: 0.4rem 0.7rem; border-radius: 8px; }
.calls .card { padding: 0.5rem 0 0; border: 0; box-shadow: none; }
.calls h2 { font-size: 0.9rem; }
.choose > summary { color: var(--accent); font-size: 1rem; font-weight: 600; }
.badges { display: flex; flex: none; flex-wrap: wrap; gap: 0.4rem; }
.badges:not(:has(*)) { display: none; }
.badge {
  padding: 0.1rem 0.6rem; border: 1px solid color-mix(in srgb, var(--tone) 22%, transparent); border-radius: 1rem;
  background: var(--wash); color: var(--tone); font-size: 0.8rem; font-weight: 600; white-space: nowrap;
}
.note { padding: 0.8rem 1.25rem; border: 1px solid color-mix(in srgb, var(--tone) 25%, transparent); border-radius: 12px; background: var(--wash); }
.note:not(.plain) strong { color: var(--tone); }
.verdict { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 0.75rem 1.5rem; }
.verdict > :first-child { flex: 1 1 18rem; }
.empty { padding: 3.5rem 1.5rem; text-align: center; }
.empty p { color: var(--muted); }
.title { color: inherit; font-weight: 600; text-decoration: none; }
.secret { user-select: all; }
.ways { display: grid; gap: 0.6rem; padding: 0.9rem 0 0; border-top: 1px solid var(--line); list-style: none; }
:is(.ways, .prose p, .prose li) code { padding: 0.1rem 0.3rem; border-radius: 5px; background: var(--sunken); }
.ways code { display: inline-block; }
blockquote { margin-top: 0.3rem; padding-left: 0.75rem; border-left: 3px solid var(--line); }

.card:is(.list, .trail) { padding: 0; overflow: hidden; list-style: none; }
:is(.list, .trail) > li + li { border-top: 1px solid var(--line); }
.list > li { position: relative; display: flex; align-items: center; justify-content: space-between; gap: 0.5rem 1rem; padding: 0.85rem 1.25rem; }
.list > li:has(a.title):hover, .trail summary:hover { background: var(--sunken); }
.list a.title::after { content: ""; position: absolute; inset: 0; border-radius: 11px; }
.list a.title:focus-visible { outline: none; }
.list a.title:focus-visible::after, .trail summary:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
.list p:not(.meta) { font-size: 0.95rem; }

.rows { display: grid; gap: 0.55rem; }
.rows > div { display: grid; grid-template-columns: 9rem 1fr; gap: 0.25rem 1rem; align-items: baseline; }
.rows dt { color: var(--muted); font-size: 0.875rem; }
.rows > .block, .stacked > div { grid-template-columns: 1fr; }
.stacked { gap: 0.8rem; font-size: 0.95rem; }
.stacked > div { gap: 0; }
.votes { padding-top: 1rem; border-top: 1px solid var(--line); font-size: 0.95rem; }
.votes ul { display: grid; gap: 0.7rem; margin-top: 0.4rem; padding: 0; list-style: none; }

pre { padding: 0.65rem 0.85rem; border-radius: 8px; background: var(--sunken); tab-size: 4; }
pre code { display: block; }
.diff { padding-inline: 0; }
/* A wrapped line is indented, so that it cannot pass for a line of its own. */
.diff span { display: block; padding: 0 0.85rem 0 calc(0.85rem + 2ch); text-indent: -2ch; }
.diff .added { background: var(--good-wash); color: var(--good); }
.diff .removed { background: var(--bad-wash); color: var(--bad); }
.diff .hunk { color: var(--muted); }
.prose { gap: 0.6rem; }
.prose :is(ul, ol) { padding-left: 1.4rem; }
.scrolls { overflow-x: auto; }
table { border-collapse: collapse; font-size: 0.9rem; overflow-wrap: normal; }
th, td { padding: 0.35rem 1.25rem 0.35rem 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
/* A short value, such as a phone number, is never broken to make its column narrower. */
tbody :is(th, td) > div { width: max-content; max-width: 24rem; overflow-wrap: anywhere; }

.records { border: 1px solid var(--line); border-radius: 8px; }
.records table { width: 100%; }
.records :is(th, td) { padding: 0.35rem 0.85rem; }
.records th { background: var(--sunken); }
.records code { display: block; }
.records tr:last-child td { border: 0; }

.outline { padding: 0; list-style: none; }
.outline li { display: flex; align-items: baseline; gap: 0.7rem; padding: 0.3rem 0; }
.outline .sign { flex: none; width: 1.4rem; border-radius: 6px; background: var(--wash); color: var(--tone); font-weight: 700; line-height: 1.4rem; text-align: center; }
.outline p { display: flex; flex: 1; flex-wrap: wrap; justify-content: space-between; column-gap: 1rem; }
.outline strong + span { color: var(--muted); }
.sample tbody th { background: none; font-weight: 600; }
.sample tr:last-child th { border: 0; }
.sample :is(del, ins) { padding: 0.05rem 0.25rem; border-radius: 4px; text-decoration: none; -webkit-box-decoration-break: clone; box-decoration-break: clone; }
.sample del { background: var(--bad-wash); color: var(--bad); }
.sample ins { background: var(--good-wash); color: var(--good); }
.sample.updated .same { color: var(--muted); }

.timeline { padding: 0; list-style: none; font-size: 0.95rem; }
.timeline > li { position: relative; padding: 0 0 1rem 1.6rem; }
.timeline > li:last-child { padding-bottom: 0; }
.timeline > li::before { content: ""; position: absolute; top: 0.42rem; left: 0; width: 0.65rem; height: 0.65rem; border-radius: 50%; background: var(--tone); }
.timeline > .plain::before { border: 2px solid var(--edge); background: none; }
.timeline > li:not(:last-child)::after { content: ""; position: absolute; inset: 1.35rem auto -0.15rem 0.29rem; border-left: 1px solid var(--line); }
.moment { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; column-gap: 1rem; }
.timeline > .quiet .title { color: var(--muted); font-weight: 400; }
.moment p { flex: 1 1 60%; }
.moment time, .trail time { color: var(--muted); font-size: 0.8rem; font-variant-numeric: tabular-nums; }

.trail summary {
  display: grid; grid-template-columns: 10.5rem 1fr; gap: 0 1rem; align-items: baseline;
  width: auto; padding: 0.55rem 1.25rem; color: inherit;
}
.trail summary::-webkit-details-marker { display: none; }
.trail details > div { gap: 0.5rem; padding: 0.25rem 1.25rem 1rem; }
.qr { align-self: center; width: 13rem; border-radius: 8px; }
.unbroken { white-space: nowrap; }

@media (max-width: 46rem) {
  .list > li { flex-direction: column; align-items: flex-start; padding-inline: 1rem; }
  .note { padding-inline: 1rem; }
  .rows > div { grid-template-columns: 6rem 1fr; }
  .rows > :is(.block, :has(pre)) { grid-template-columns: 1fr; }
  .stacked > div { gap: 1rem; }
  .trail summary { display: flex; flex-wrap: wrap; gap: 0 0.6rem; padding-inline: 1rem; }
  .trail time { width: 100%; }
  .outline p { flex-direction: column; }
  /* A table that would be cut off at the right becomes a list of its rows. */
  .listed :is(table, tbody, tr) { display: block; }
  .listed thead { display: none; }
  .listed tr { padding-block: 0.5rem; }
  .listed.records tr { padding-inline: 0.75rem; }
  .listed tr + tr { border-top: 1px solid var(--line); }
  .listed tbody :is(th, td) { display: flex; flex-wrap: wrap; align-items: baseline; column-gap: 0.5rem; padding: 0.1rem 0; border: 0; }
  .listed tbody :is(th, td)::before { content: attr(data-column); min-width: 4.5rem; color: var(--muted); font-size: 0.8rem; font-weight: 400; overflow-wrap: anywhere; }
  .listed tbody :is(th, td) > div { max-width: 100%; }
  .listed.updated tbody :is(th, .same) { display: inline-flex; margin-right: 0.6rem; }
  .listed.updated tbody :is(th, td)::before { min-width: 0; }
}
`;
