/** Comments, quoted text, words, and single marks. */
const TOKEN =
  /--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|(?:'[^']*'?)+|(?:"[^"]*"?)+|(?:`[^`]*`?)+|\[[^\]]*\]?|(?!\s)[\w$\u0080-\uffff]+|\S/g;

/** Without the comments. */
export function tokenizeSql(text: string): RegExpExecArray[] {
  return [...text.matchAll(TOKEN)].filter(([token]) => !token.startsWith("--") && !token.startsWith("/*"));
}
