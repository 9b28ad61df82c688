import { expect, test } from "vitest";
import { classifyReply, readsLikeVote } from "../../../src/shared/rules/runs/classify-reply.ts";

const EXAMPLES = {
  stop: [
    "stop",
    "STOP!!!",
    "Cancel.",
    "*stop*",
    "“Stop”",
    "stop :octagonal_sign:",
    "ＳＴＯＰ",
    "...cancel?",
    "please stop",
    "stop it",
  ],
  verdict: ["yes, approved", "Approved!", "LGTM :+1:", "I approve this", "ok approved, thanks", "denied"],
  assent: ["yes", "go ahead please", ":+1:", "👍", "looks good to me"],
  thanks: [
    "thanks",
    "Thank you so much!",
    "ok thanks :pray:",
    "great, thx",
    ":tada:",
    "Danke",
    "brilliant, thanks",
    "many thanks for the quick help",
    "ok thanks, I'll wait",
    "should be fine, thanks",
    "no hurry",
  ],
  question: [
    ...[
      "how many rows is that?",
      "why q1 instead of q2?",
      "who has to approve",
      "is it approved?",
      "is it actually reversible?",
      "is that the wrong file?",
    ],
    ...[
      "can you show me the file?",
      "thanks, when will it run?",
      "wait, which file is that?",
      "thanks, I will ask Ana to look",
    ],
  ],
  correction: [
    "no, the q2 one",
    "actually make it 40",
    "can you do q2 instead?",
    "thanks, but I meant Ben",
    "40, not 50",
    "wrong file",
  ],
  addition: ["also delete q2", "and the same for Ben", "delete q2 too"],
  other: [
    "delete the q2 sales file",
    "Thanks. Use the q2 file",
    "delete the orders with the wrong address",
    "that is too much, pay 40",
    "thanks! only the closed ones though",
    "can you pay Ben?",
    "stop the March order",
    "cancel order 7",
  ],
};

test("knows a vote among other words", () => {
  const votes = ["please go ahead and pay him", "approve the deletion", "yes go ahead"];
  expect([...votes, "who can approve it?", "pay Ben"].filter(readsLikeVote)).toEqual(votes);
});

test.each(Object.entries(EXAMPLES))("knows a reply of the kind %s", (kind, texts) => {
  expect(texts.map((text) => [text, classifyReply(text)])).toEqual(texts.map((text) => [text, kind]));
});
