import type { ASTNode } from "@marcbachmann/cel-js";

/** From the loosest binding to the tightest. Everything else binds tighter still. */
const LEVELS = [
  ["?:"],
  ["||"],
  ["&&"],
  ["==", "!=", "<", "<=", ">", ">=", "in"],
  ["+", "-"],
  ["*", "/", "%"],
  ["!_", "-_"],
];

/** Gives a node's text in place of the usual one, or undefined. The text must bind as tightly as a call. */
export type CelRewrite = (node: ASTNode, print: (child: ASTNode) => string) => string | undefined;

/** Prints an expression in canonical form. The library's `serialize` rounds numbers and breaks emoji. */
export function printCel(node: ASTNode, rewrite?: CelRewrite): string {
  const print = (child: ASTNode): string => printCel(child, rewrite);
  const list = (children: ASTNode[]): string => children.map(print).join(", ");
  const tighter = (child: ASTNode): string =>
    precedence(child) > precedence(node) || precedence(child) === LEVELS.length ? print(child) : `(${print(child)})`;

  const rewritten = rewrite?.(node, print);
  if (rewritten !== undefined) return rewritten;
  switch (node.op) {
    case "value":
      return typeof node.args === "string" ? JSON.stringify(node.args) : node.input.slice(node.start, node.end);
    case "id":
      return node.args;
    case ".":
    case ".?":
      return `${tighter(node.args[0])}${node.op}${node.args[1]}`;
    case "[]":
    case "[?]":
      return `${tighter(node.args[0])}${node.op.slice(0, -1)}${print(node.args[1])}]`;
    case "call":
      return `${node.args[0]}(${list(node.args[1])})`;
    case "rcall":
      return `${tighter(node.args[1])}.${node.args[0]}(${list(node.args[2])})`;
    case "list":
      return `[${list(node.args)}]`;
    case "map":
      return `{${node.args.map(([key, value]) => `${print(key)}: ${print(value)}`).join(", ")}}`;
    case "?:":
      return `${tighter(node.args[0])} ? ${tighter(node.args[1])} : ${print(node.args[2])}`;
    case "!_":
    case "-_":
      return `${node.op.charAt(0)}${tighter(node.args)}`;
    default: {
      const [left, right] = node.args;
      return `${left.op === node.op ? print(left) : tighter(left)} ${node.op} ${tighter(right)}`;
    }
  }
}

function precedence({ op }: ASTNode): number {
  const level = LEVELS.findIndex((operators) => operators.includes(op));
  return level < 0 ? LEVELS.length : level;
}

/** The node and all the nodes inside it. */
export function listCelNodes(node: ASTNode): ASTNode[] {
  const nodes: ASTNode[] = [];
  printCel(node, (visited) => void nodes.push(visited));
  return nodes;
}
