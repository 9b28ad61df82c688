/** Every kind of space as the plain one. A Mac puts U+202F before "PM" in the name of a screenshot. */
export function plainSpaces(text: string): string {
  return text.replace(/\p{Space_Separator}/gu, " ");
}
