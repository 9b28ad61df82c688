import { NotAllowed } from "../../../shared/base/errors.ts";
import { createKey, listKeys, revokeKey } from "../../../shared/operations/api-keys/manage-keys.ts";
import { API_KEY_SCOPES, whyNotKeyName } from "../../../shared/rules/people/api-key.ts";
import { notFoundProblem, type PageRequest, type PageRoutes } from "../request/page-request.ts";
import { readFormText } from "../request/read-form.ts";
import { renderKeysPage } from "../views/keys.ts";

export const keyPageRoutes: PageRoutes = {
  async "GET /keys"(request) {
    requireAdmin(request);
    return renderKeysPage(request, await listKeys(request.web.store));
  },

  async "POST /keys"(request) {
    requireAdmin(request);
    const { web, person, form } = request;
    const name = readFormText(form, "name").trim();
    const scopes = API_KEY_SCOPES.filter((scope) => form.getAll("scope").includes(scope));
    const problem = whyNotKeyName(name) ?? (scopes.length === 0 ? "Choose at least one thing that it may do." : "");
    if (problem) return { ...renderKeysPage(request, await listKeys(web.store), { problem }), status: 422 };
    // With a key in another's name, an admin could approve their own requests where the policy forbids that.
    const draft = { name, scopes, owner: { ...person, groups: undefined } };
    const { secret } = await web.store.transact(async (tx) => createKey(tx, draft, person));
    return renderKeysPage(request, await listKeys(web.store), { secret });
  },

  async "POST /keys/:id/revoke"(request) {
    requireAdmin(request);
    if (!(await revokeKey(request.web.store, request.id, request.person))) throw notFoundProblem("key");
    return { redirect: "keys" };
  },
};

function requireAdmin({ isAdmin }: PageRequest): void {
  if (!isAdmin) throw new NotAllowed("Only admins manage API keys. The policy's admins says who they are.");
}
