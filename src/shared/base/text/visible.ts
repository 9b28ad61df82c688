/** Scripts that are spelled with joiners. */
const JOINING = [
  "Arabic",
  "Syriac",
  "Nko",
  "Devanagari",
  "Bengali",
  "Gurmukhi",
  "Gujarati",
  "Oriya",
  "Tamil",
  "Telugu",
  "Kannada",
  "Malayalam",
  "Sinhala",
]
  .map((script) => String.raw`\p{scx=${script}}`)
  .join("");

/** Draws nothing, looks like a plain space, or changes how other text is drawn. Arabic number signs do draw. */
const UNSEEN = String.raw`[[\p{Cc}\p{Cf}\p{Cs}\p{Co}\p{Z}\p{DI}\p{NChar}\u2800\ufffc\u{1d159}]--[ \n\t\u0600-\u0605\u06dd]]`;

/** The few places where such a character is part of ordinary writing. */
const ORDINARY = [
  String.raw`(?=[\p{Emoji}--[#*0-9]]|[#*0-9]\ufe0f)(?:\p{RGI_Emoji}(?![\ufe0e\ufe0f])|\p{Extended_Pictographic}[\ufe0e\ufe0f]|\p{RGI_Emoji})`,
  String.raw`(?<=[${JOINING}])(?<=[\p{L}\p{M}])[\u200c\u200d](?=[[${JOINING}]&&[\p{L}\p{M}]])`,
  String.raw`(?<=[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}])\u3000`,
].join("|");

const ANY_UNSEEN = new RegExp(UNSEEN, "v");
/** Built on first use, since the list of every emoji is slow to compile. */
let eachUnseen: RegExp | undefined;

/** Spells out what a reader could not otherwise see, as `⟨U+202E⟩`. CRLF becomes `\n`. */
export function escapeInvisible(text: string): string {
  const plain = text.replaceAll("\r\n", "\n");
  if (!ANY_UNSEEN.test(plain)) return plain;
  eachUnseen ??= new RegExp(`(${ORDINARY})|${UNSEEN}`, "gv");
  return plain.replace(eachUnseen, (char, ordinary: string | undefined) => {
    return ordinary ?? `⟨U+${(char.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}⟩`;
  });
}
