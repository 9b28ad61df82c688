import type { Word } from "../calls/command.ts";

const expression = (end: string): string => String.raw`(?:\\.|\[\^?(?:\[:\w+:\]|[^\][\n^])+\]|[^\\[\n${end}])*`;
const substitution = (end: string): string =>
  String.raw`s[${end}]${expression(end)}[${end}](?:\\.|[^\\\n${end}])*[${end}][gpiI\d]*(?=[\s;}]|$)`;
/** Addresses, substitutions, and the commands that only print or drop lines. `e` runs a command, and `w` writes. */
const PLAIN_STEP = new RegExp(
  String.raw`[\s\d,;$!~+{}=pPdDqnNhHgGxl]|/${expression("/")}/I?|${["/", "|", "#"].map(substitution).join("|")}`,
  "gy",
);

/** Whether sed's script, where it is given on the command line, does no more than change and print lines. */
export function hasPlainSedScript(args: Word[]): boolean {
  const [scripts, operands]: [(Word | undefined)[], Word[]] = [[], []];
  for (let at = 0; at < args.length; at++) {
    const word = args[at] ?? "";
    if (typeof word !== "string") {
      if (word.start === "" || word.start.startsWith("-")) return false;
      operands.push(word);
    } else if (/^(-[nErsuz]*e|--expression)$/.test(word)) scripts.push(args[++at]);
    // On a Mac, -i takes the backup's suffix as a word of its own.
    else if (word !== "" && !word.startsWith("-")) operands.push(word);
    else if (!/^(|-[nErsuz]*(i.*)?|--(|quiet|silent|regexp-extended|in-place.*|version))$/s.test(word)) return false;
  }
  return (scripts.length > 0 ? scripts : operands.slice(0, 1)).every(
    (script) => typeof script === "string" && script.replace(PLAIN_STEP, "") === "",
  );
}
