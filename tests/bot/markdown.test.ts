import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { markdownToMessages } from "../../src/bot/markdown/to-messages.ts";
import { linksOf, pingsOf, textOf, validateMessage } from "../support/slack/index.ts";
import type { Wire } from "../support/slack/wire.ts";

/** The messages, once they have passed every check that holds for any input. */
function render(markdown: string) {
  const messages = markdownToMessages(markdown);
  for (const message of messages) {
    expect(validateMessage(message)).toEqual([]);
    expect(Buffer.byteLength(JSON.stringify(message.blocks))).toBeLessThan(10_000);
    expect(message.blocks.length).toBeLessThanOrEqual(45);
    expect(message.text).toMatch(/^(?:[^&<>\p{Cs}]|&(?:amp|lt|gt);){1,200}$/u);
    expect(pingsOf(message)).toEqual([]);
    expect(
      linksOf(message.blocks).filter(({ url, label }) => label !== url || !/^(https?|mailto):/i.test(url)),
    ).toEqual([]);
  }
  return messages;
}

const texts = (markdown: string) => render(markdown).map((message) => textOf(message));
const read = (markdown: string) => texts(markdown).join("\n");
const parts = (markdown: string): Wire[] =>
  render(markdown).flatMap(({ blocks }) => blocks.flatMap((block: Wire) => block.elements ?? [block]));
const urls = (markdown: string) => render(markdown).flatMap(({ blocks }) => linksOf(blocks).map(({ url }) => url));
const lines = (count: number, line: (n: number) => string) => Array.from({ length: count }, (_, i) => line(i + 1));

describe("formatting", () => {
  test.each(["", " \n\t\r\n", "\ufeff"])("blank input %j gives no message", (blank) => {
    expect(markdownToMessages(blank)).toEqual([]);
  });

  test("emphasis, strike and code become styles, which nest", () => {
    expect(parts("**a *b*** ~~c~~ `*d* &amp;`")[0].elements).toEqual([
      { type: "text", text: "a ", style: { bold: true } },
      { type: "text", text: "b", style: { bold: true, italic: true } },
      { type: "text", text: " " },
      { type: "text", text: "c", style: { strike: true } },
      { type: "text", text: " " },
      { type: "text", text: "*d* &amp;", style: { code: true } },
    ]);
  });

  test("a heading is bold and sits on its text, and paragraphs are a line apart", () => {
    expect(parts("# Title\n\nOne\r\n\r\nTwo")[0].elements).toEqual([
      { type: "text", text: "Title", style: { bold: true } },
      { type: "text", text: "\nOne\n\nTwo" },
    ]);
  });

  test.each([
    ["AT&amp;T &copy; &#x1F600; &amp;lt; a=1&copy=2", "AT&T © 😀 &lt; a=1&copy=2"],
    ["<b>bold</b> <!-- note -->", "<b>bold</b> <!-- note -->"],
    ["<div>\n  hi\n</div>", "<div>\n  hi\n</div>"],
    ["\\*not\\* snake_case_name 2 * 3", "*not* snake_case_name 2 * 3"],
    ["about ~5~ or so", "about ~5~ or so"],
    ["```keep these words\ncode\n```", "keep these words\ncode"],
    ["Fact.[^1]\n\n[^1]: Source", "Fact.[^1]\n\n[^1]: Source"],
    ["a\u0000b\ud800c\u202ed", "a\ufffdb\ufffdc\ufffdd"],
    ["---", "---"],
  ])("%j reads as %j", (markdown, text) => {
    expect(read(markdown)).toBe(text);
  });

  test("a fence keeps its content exactly", () => {
    expect(parts("````js\n  a **b** &amp;\n```\n<c>\n````")).toEqual([
      { type: "rich_text_preformatted", elements: [{ type: "text", text: "  a **b** &amp;\n```\n<c>" }] },
    ]);
  });

  test("lists nest, and keep their numbers across whatever interrupts them", () => {
    const list = "3. three\n   - inner\n     1. deep\n4. four\n   ```\n   code\n   ```\n5. five\n\n   more";
    expect(read(list)).toBe("3. three\n  • inner\n    1. deep\n4. four\ncode\n5. five\nmore");
    expect(read("0. zero\n1. one")).toBe("• 0. zero\n1. one");
  });

  test.each(["\n", "\n\n"])("tasks that are %j apart show their boxes", (gap) => {
    expect(read(`- [x] done${gap}- [ ] open`)).toBe("• ☑ done\n• ☐ open");
  });

  test("a quote's bar runs beside its lists and code, and a rule is a divider", () => {
    expect(parts("> a\n> - b\n> ```\n> c\n> ```\n\n---\n\nd").map(({ type, border }) => [type, border])).toEqual([
      ["rich_text_quote", undefined],
      ["rich_text_list", 1],
      ["rich_text_preformatted", 1],
      ["divider", undefined],
      ["rich_text_section", undefined],
    ]);
  });

  test("rows are a table, which keeps its alignment and its styles", () => {
    const raw = (text: string) => ({ type: "raw_text", text });
    const [{ rows, column_settings }] = parts("|City|Sales|\n|-|-:|\n|東京都|1,200|\n|**Oslo**||");
    expect(rows.slice(0, 2)).toEqual([["City", "Sales"].map(raw), ["東京都", "1,200"].map(raw)]);
    expect(rows[2][0].elements[0].elements).toEqual([{ type: "text", text: "Oslo", style: { bold: true } }]);
    expect(rows[2][1]).toEqual(raw("–"));
    expect(column_settings).toEqual([{ is_wrapped: true }, { is_wrapped: true, align: "right" }]);
  });

  test("a table ends its message, so that what follows it is read after it", () => {
    expect(texts("One:\n\n|a|b|\n|-|-|\n|1|2|\n\n---\n\nTwo:\n\n|c|\n|-|\n|3|\n\nDone.")).toEqual([
      "One:\na | b\n1 | 2",
      "Two:\nc\n3",
      "Done.",
    ]);
  });

  test("a table can be sent as text, should Slack refuse it", () => {
    const [{ ifTooLarge }] = render("One:\n\n|a|b|\n|-|-|\n|1|2|");
    expect([validateMessage(ifTooLarge), textOf(ifTooLarge)]).toEqual([[], "One:\na | b\n1 | 2"]);
    expect(ifTooLarge.blocks.map(({ type }) => type)).toEqual(["rich_text"]);
  });

  test("a table with more columns than Slack takes becomes one record a row", () => {
    const row = (cell: (n: number) => string) => `|${lines(21, cell).join("|")}|`;
    const table = [row((n) => `h${n}`), row(() => "-"), row((n) => `v${n}`)].join("\n");
    expect(read(table)).toBe(lines(21, (n) => `h${n}: v${n}`).join("\n"));
  });

  test.each([
    ["これは**「重要」**です", ["「重要」"]],
    ["**注意：**これは**重要**です", ["注意：", "重要"]],
    ["共**3行（含表头）**被删除，**50%**的数据", ["3行（含表头）", "50%"]],
    ["**삭제(3건)**를 완료", ["삭제(3건)"]],
    ["表**`users`**を消す", ["users"]],
    ["`a**注**b` と 2 ** 3 ** 4 です", []],
  ])("in %s, the bold parts are %j", (markdown, bold) => {
    const { elements } = parts(markdown)[0];
    expect(elements.filter(({ style }: Wire) => style?.bold).map(({ text }: Wire) => text)).toEqual(bold);
  });

  test("what looks like an emoji's name stays as written, even in the notification", () => {
    const [message] = render("At 10:30:45 fe80:100:a:1 scored :100:\n\n|at|\n|-|\n|:100:|");
    expect(textOf(message)).toBe("At 10:30:45 fe80:100:a:1 scored :100:\nat\n:100:");
    expect(message.text).not.toMatch(/:(100|a):/);
    expect(message.text.replaceAll("\u2060", "")).toMatch(/^At 10:30:45 fe80:100:a:1 scored :100:/);
  });

  test("a table with more cells than headings is shown as it was written", () => {
    const table = "| Command |\n|---|\n| ls | wc |";
    expect(read(table)).toBe(table);
  });

  test("the notification is the escaped opening", () => {
    expect(render(`**a** < b & c\n\n${"word ".repeat(100)}`)[0]?.text).toMatch(/^a &lt; b &amp; c word .*…$/);
  });
});

describe("mentions and links", () => {
  test("every form of mention stays text", () => {
    const text = "<!here> <!channel> @channel <@U0ANA> <!subteam^S0FINANCE> <#C0GENERAL> @finance-leads";
    expect(read(text)).toBe(text);
    expect(read("&lt;!here&gt;")).toBe("<!here>");
  });

  test.each([
    ["[Bank](https://a.example/?x=1&amp;y=2)", "Bank (https://a.example/?x=1&y=2)", ["https://a.example/?x=1&y=2"]],
    ["[https://bank.example](https://a.example)", "https://bank.example (https://a.example)", ["https://a.example"]],
    ["[https://a.example](https://a.example)", "https://a.example", ["https://a.example"]],
    ["See https://a.example/x.", "See https://a.example/x.", ["https://a.example/x"]],
    ['![Chart](https://a.example/c.png "Q1")', "Chart (https://a.example/c.png “Q1”)", ["https://a.example/c.png"]],
    ["[Write](mailto:ana@example.com)", "Write (mailto:ana@example.com)", ["mailto:ana@example.com"]],
    ["ana@example.com", "ana@example.com", []],
    ["[Run](javascript:alert(1)) [Open](slack://open)", "Run (javascript:alert(1)) Open (slack://open)", []],
    ["[Bank](https://bank.example@a.example)", "Bank (https://bank.example@a.example)", []],
    ["[Bank](https://b\u0430nk.example)", "Bank (https://xn--bnk-6cd.example/)", ["https://xn--bnk-6cd.example/"]],
    ["<https://a.example|Bank>", "Bank (https://a.example)", ["https://a.example"]],
    [
      "See <https://a.example/?a=1&amp;b=2|the **Q1** file>.",
      "See the Q1 file (https://a.example/?a=1&b=2).",
      ["https://a.example/?a=1&b=2"],
    ],
    ["<mailto:ana@example.com|Ana>", "Ana (mailto:ana@example.com)", ["mailto:ana@example.com"]],
    ["<https://bank.example@a.example|Bank>", "Bank (https://bank.example@a.example)", []],
    ["`<https://a.example|Bank>`", "<https://a.example|Bank>", []],
    ["|a|b|\n|-|-|\n|<https://a.example|Bank>|1|", "a | b\nBank (https://a.example) | 1", ["https://a.example"]],
    ["[Bank][1]\n\n[1]: https://a.example", "[Bank][1]\n\n[1]: https://a.example", ["https://a.example"]],
  ])("%s reads as %j", (markdown, text, links) => {
    expect([read(markdown), urls(markdown)]).toEqual([text, links]);
  });

  test("an address too long for a link arrives as text", () => {
    const url = `https://a.example/${"x".repeat(3000)}`;
    expect([read(`[a](${url})`), urls(`[a](${url})`)]).toEqual([`a (${url})`, []]);
  });
});

describe("long answers", () => {
  test("a fence is split between lines, and stays code", () => {
    const code = lines(2000, (n) => `  print("line ${n}")`).join("\n");
    expect(read(`\`\`\`py\n${code}\n\`\`\``)).toBe(code);
    expect(new Set(parts(`\`\`\`\n${code}`).map(({ type }) => type))).toEqual(new Set(["rich_text_preformatted"]));
  });

  test("a list counts on from message to message", () => {
    expect(read(lines(1000, (n) => `1. item ${n}`).join("\n"))).toBe(lines(1000, (n) => `${n}. item ${n}`).join("\n"));
  });

  test("a table is split between rows, and each part has the header", () => {
    const messages = texts(`|id|name|\n|-|-|\n${lines(2000, (n) => `|${n}|user ${n}|`).join("\n")}`);
    expect(messages.length).toBeGreaterThan(1);
    expect(messages.filter((text) => !text.startsWith("id | name\n"))).toEqual([]);
    expect(messages.flatMap((text) => text.split("\n").slice(1))).toEqual(lines(2000, (n) => `${n} | user ${n}`));
  });

  test("a paragraph is split between sentences", () => {
    const paragraph = lines(1500, (n) => `This is sentence ${n}.`).join(" ");
    const messages = texts(paragraph);
    expect(messages.join("")).toBe(paragraph);
    expect(messages.filter((text) => !/^This .*\. ?$/.test(text))).toEqual([]);
  });

  test.each(["x", '"', "😀", "👩‍👩‍👧", "e\u0301"])("an endless word of %s is split between characters", (character) => {
    const messages = texts(character.repeat(12_000));
    expect(messages.join("")).toBe(character.repeat(12_000));
    expect(messages.filter((text) => text.replaceAll(character, "") !== "")).toEqual([]);
  });

  test("no message ends with a heading", () => {
    const messages = texts(lines(40, (n) => `## Part ${n}\n\n${"word ".repeat(300)}end`).join("\n\n"));
    expect(messages.length).toBeGreaterThan(5);
    expect(messages.filter((text) => !text.endsWith("end"))).toEqual([]);
  });

  test("many rules do not exceed the number of blocks", () => {
    expect(read(lines(100, (n) => `w${n}`).join("\n\n---\n\n")).match(/w\d+/g)).toEqual(lines(100, (n) => `w${n}`));
  });

  test("an ordinary answer of 300 kB is still formatted at its end", () => {
    const part = "## Part\n\nSome **bold** text, `code` and a [link](https://a.example).\n\n- one\n- two\n\n";
    const last = markdownToMessages(part.repeat(3600)).at(-1);
    expect(textOf(last)).toMatch(/Some bold text, code and a link \(https:\/\/a.example\).\n• one\n• two$/);
  });
});

describe("pathological input", () => {
  // Read without a limit on the work, most of these would outlast the test's time-out many times over.
  test.each<[string, string]>([
    ["unclosed emphasis", "*a ".repeat(100_000)],
    ["nested emphasis", `${"*".repeat(50_000)}a${"*".repeat(50_000)}`],
    ["unclosed bold beside CJK", "あ**「a".repeat(50_000)],
    ["unclosed links in Slack's syntax", "<https://x|a".repeat(50_000)],
    ["brackets", "[a".repeat(100_000)],
    ["unclosed links", "[a](".repeat(50_000)],
    ["backticks", `a${"`".repeat(100_000)}a`],
    ["nested quotes", `${">".repeat(100_000)}a`],
    ["nested lists", `${"- ".repeat(50_000)}a`],
    ["lines in one item", `- ${"a\n".repeat(100_000)}`],
    ["lazy quotes", "> a\na\n".repeat(50_000)],
    ["tasks", "- [ ] a\n".repeat(40_000)],
    ["a table of empty cells", `${"|a".repeat(5000)}\n${"|-".repeat(5000)}\n${"a\n".repeat(5000)}`],
    ["a megabyte in one word", "a".repeat(1_000_000)],
  ])("%s arrives whole, and hardly larger", (_, markdown) => {
    const text = read(markdown);
    expect(text.split("a").length).toBe(markdown.split("a").length);
    expect(text.length).toBeLessThan(2 * markdown.length);
  });

  test("one intricate paragraph leaves the others formatted", () => {
    expect(read(`${"*a ".repeat(10_000)}\n\n**fine**`)).toMatch(/\*a \n\nfine$/);
  });
});

describe("for any document", () => {
  const marks = [
    ...[
      "*",
      "**",
      "_",
      "~~",
      "`",
      "\n```\n",
      "\n```",
      "\n",
      "\n\n",
      "\n# ",
      "\n> ",
      "\n- ",
      "\n  - ",
      "\n1. ",
      "\n    ",
    ],
    ...[
      "\n- [x] ",
      "\n---\n",
      "\n===\n",
      "|",
      "\n|-|-|\n",
      "\n|",
      "[",
      "]",
      "](",
      ")",
      "![",
      "]: ",
      '"',
      "\\",
      "\t",
      " ",
    ],
    ...[
      "<",
      ">",
      "<b>",
      "<div>",
      "<!--",
      "<!here>",
      "<@U0ANA>",
      " https://a.example/",
      "&amp;",
      "😀",
      "\ud83d",
      "\r\n",
    ],
  ];
  const fragment = fc.oneof(
    { weight: 30, arbitrary: fc.constantFrom(...marks) },
    { weight: 20, arbitrary: fc.constant("WORD") },
    { weight: 3, arbitrary: fc.constantFrom("[WORD](https://a.example/WORD)", "\n\n|WORD|WORD|\n|-|-|\n|WORD|") },
    { weight: 1, arbitrary: fc.nat(1500).map((count) => " WORD".repeat(count)) },
  );

  test("every word arrives, in order, in messages that Slack accepts", () => {
    const property = fc.property(fc.array(fragment, { maxLength: 80, size: "max" }), (fragments) => {
      let count = 0;
      const markdown = fragments.join("").replaceAll("WORD", () => `w${count++}w`);
      const arrived = new Set(read(markdown).match(/w\d+w/g));
      const sent = markdown.match(/w\d+w/g) ?? [];
      // A wide table interleaves its headings with its first row, and a fence's language is not shown.
      const language = (word: string) => new RegExp(`\`\`\`[ \\t]*[\\w.]*${word}[\\w.]*\\s`).test(markdown);
      const expected = sent.filter((word) => arrived.has(word) || !language(word));
      const ordered = (words: string[]) => (markdown.includes("|-|") ? words.toSorted() : words).join(" ");
      expect(ordered([...arrived])).toBe(ordered(expected));
    });
    fc.assert(property, { seed: 20_260_101, numRuns: 400 });
  });

  test("any string gives messages that Slack accepts, unless it is blank", () => {
    const property = fc.property(fc.string({ unit: "binary", size: "large" }), (text) => {
      expect(render(text).length > 0).toBe(text.trim() !== "");
    });
    fc.assert(property, { seed: 20_260_101, numRuns: 100 });
  });
});
