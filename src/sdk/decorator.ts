// biome-ignore lint/suspicious/noExplicitAny: options are written before the function whose parameters they take is known.
export type AnyArguments = any[];

export type WrappedFunction = (this: unknown, ...args: unknown[]) => unknown;
type AsyncFunction = (...args: never[]) => Promise<unknown>;

/** Takes a function, or stands before an async method, under standard decorators or `experimentalDecorators`. */
export interface Decorator {
  // An async function keeps its very type, with any overloads and type parameters.
  <Fn extends AsyncFunction>(target: Fn, context?: ClassMethodDecoratorContext): Fn;
  <This, Args extends unknown[], Result>(
    target: (this: This, ...args: Args) => Result,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>>;
  <Fn extends AsyncFunction>(
    owner: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Fn>,
  ): TypedPropertyDescriptor<Fn>;
}

export function createDecorator(wrap: (target: WrappedFunction, name: string) => WrappedFunction): Decorator {
  const named = (target: unknown, key?: string | symbol): WrappedFunction => {
    if (typeof target !== "function") throw new TypeError("Only a function or a method can require approval.");
    const name = typeof key === "string" ? key : target.name.replace(/^(bound )+/, "");
    const wrapped = wrap(target as WrappedFunction, name);
    return Object.defineProperties(wrapped, { name: { value: name }, length: { value: target.length } });
  };

  return ((target: unknown, context?: unknown, descriptor?: PropertyDescriptor) => {
    const isLegacy = typeof context === "string" || typeof context === "symbol";
    if (isLegacy) return { ...descriptor, value: named(descriptor?.value, context) };
    const { kind = "method", name } = (context ?? {}) as Partial<DecoratorContext>;
    return named(kind === "method" ? target : undefined, name);
  }) as Decorator;
}
