/**
 * Before a form is sent, has the device answer what its button asks: `data-create` for a new passkey, `data-get` for a
 * signature. Both hold WebAuthn's options as JSON.
 */
export async function usePasskey(event) {
  const { target: form, submitter } = event;
  const { create, get } = submitter?.dataset ?? {};
  if ((!create && !get) || form.dataset.answered) return;
  event.preventDefault();
  const fault = form.querySelector("[data-fault]");
  fault.textContent = "";
  try {
    if (get) form.elements.assertion.value = await sign(JSON.parse(get));
    if (create) form.elements.attestation.value = await make(JSON.parse(create));
    form.dataset.answered = "yes";
    form.requestSubmit(submitter);
  } catch (error) {
    fault.textContent = explain(error);
  } finally {
    // The form has been read by now. A later click, on any button, must not send these again.
    delete form.dataset.answered;
    for (const field of form.querySelectorAll("[name=assertion], [name=attestation]")) field.value = "";
  }
}

async function sign(options) {
  const allowCredentials = options.allowCredentials.map((allowed) => ({ ...allowed, id: bytes(allowed.id) }));
  const publicKey = { ...options, allowCredentials, challenge: bytes(options.challenge) };
  return answerOf(await navigator.credentials.get({ publicKey }), ["authenticatorData", "signature"]);
}

async function make(options) {
  const user = { ...options.user, id: bytes(options.user.id) };
  const publicKey = { ...options, user, challenge: bytes(options.challenge) };
  return answerOf(await navigator.credentials.create({ publicKey }), ["attestationObject"]);
}

/** Written out by hand, since the credentials of some password managers have no working `toJSON`. */
function answerOf({ id, type, response }, parts) {
  const encoded = Object.fromEntries(["clientDataJSON", ...parts].map((part) => [part, base64url(response[part])]));
  const transports = response.getTransports?.();
  return JSON.stringify({ id, rawId: id, type, response: { ...encoded, transports }, clientExtensionResults: {} });
}

function explain({ name }) {
  if (!window.PublicKeyCredential) return "This browser cannot use passkeys here. Open the page in another one.";
  if (name === "SecurityError")
    return "Passkeys work only at Holdpoint's own address. Open the page by the link that you were given.";
  return "The passkey was not used, so nothing was changed. Try again, on a device that asks for a PIN, a fingerprint or a face.";
}

function bytes(text) {
  return Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (char) => char.charCodeAt(0));
}

function base64url(buffer) {
  const binary = Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join("");
  return btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}
