import { localOwner } from "../../../src/shared/rules/people/person.ts";
import { logIn } from "../../../src/worker/mcp/oauth/log-in.ts";
import { loadLogin, saveLogin, updateLogin } from "../../../src/worker/mcp/oauth/logins.ts";
import { consent, startOAuthStandIn } from "../../support/oauth-stand-in.ts";

export const REDIRECT = "http://localhost:8976/callback";

/** The stand-in as the server "crm", whose login is kept in `store`. */
export async function startCrm(store) {
  const crm = await startOAuthStandIn();
  const config = { name: "crm", type: "http" as const, url: crm.url, headers: {}, trusted: false };
  return Object.assign(crm, {
    config,
    /** `change` alters the answer that the browser brings back. */
    async logIn(more = {}, change = (_: URLSearchParams) => {}) {
      const login = await logIn({ ...config, ...more }, await loadLogin(store, "crm"), {
        redirectUri: REDIRECT,
        async visit(address) {
          const { searchParams } = await consent(address);
          change(searchParams);
          return searchParams;
        },
      });
      await saveLogin(store, "crm", login, localOwner);
      return login;
    },
  });
}

/** Ages the stored tokens, so that they have this long left and are due for a refresh. */
export async function age(store, msLeft = 0) {
  const tokens = (await loadLogin(store, "crm"))?.tokens;
  if (!tokens) throw new Error("There is no login to age.");
  await updateLogin(store, "crm", tokens, { tokens: { ...tokens, refreshAt: 0, expiresAt: Date.now() + msLeft } });
}
