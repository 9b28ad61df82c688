// Loaded with `node --import`. It moves the clock by RELEASE_CLOCK_SHIFT_MS, so that a frozen store has not aged.
const shift = Number(process.env.RELEASE_CLOCK_SHIFT_MS);
const { now } = Date;
Date.now = () => now() + shift;
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
});
