import { expect, test, vi } from "vitest";
import { findSession } from "../../../src/shared/operations/sessions/sessions.ts";
import {
  createSignInLink,
  LINK_LIFE_MS,
  redeemSignInLink,
} from "../../../src/shared/operations/sessions/sign-in-links.ts";
import { nameOnlyDirectory } from "../../../src/shared/rules/people/directory.ts";
import { localOwner } from "../../../src/shared/rules/people/person.ts";
import { SESSION_LIFE_MS } from "../../../src/shared/rules/people/session.ts";
import { mockCore } from "../../support/store.ts";

const tokenOf = (link: string) => link.split("/").at(-1) ?? "";

test("links and sessions end on time", async () => {
  const { store } = mockCore();
  const newLink = async () => tokenOf(await createSignInLink(store, "http://localhost", localOwner, "operator"));
  const [first, second] = [await newLink(), await newLink()];
  const { token, session } = await redeemSignInLink(store, nameOnlyDirectory, first, "web");
  const clock = vi.spyOn(Date, "now").mockReturnValue(session.startedAt + LINK_LIFE_MS);
  expect(await redeemSignInLink(store, nameOnlyDirectory, second, "web")).toBeUndefined();
  expect(await findSession(store, token)).toEqual(session);
  clock.mockReturnValue(session.startedAt + SESSION_LIFE_MS);
  expect(await findSession(store, token)).toBeUndefined();
});
