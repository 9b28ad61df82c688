// Loaded with `node --import` into each process that opens a frozen store, to put it back in that store's time.
const shift = Number(process.env.RELEASE_CLOCK_SHIFT_MS);
const { now } = Date;
Date.now = () => now() + shift;
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
});

// The store holds response URLs of a Slack stand-in that is gone, and whose port may be anybody's by now.
const { fetch } = globalThis;
globalThis.fetch = async (url, init) => {
  const isGone = String(url).includes("/response/") && new URL(url).host !== new URL(process.env.SLACK_API_URL).host;
  return isGone ? new Response("expired_url", { status: 404 }) : fetch(url, init);
};
