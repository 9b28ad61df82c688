/** Thrown when an expression cannot be evaluated. The message never quotes an argument's value. */
export class UnevaluableError extends Error {}
