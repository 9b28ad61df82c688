import { findElement } from "./find.ts";

/**
 * Before a form is sent, has the device answer what its button asks: `data-create` for a new passkey, `data-get` for a
 * signature. Both hold WebAuthn's options as JSON.
 */
export async function usePasskey(event: SubmitEvent): Promise<void> {
  const { target: form, submitter } = event;
  const { create, get } = submitter?.dataset ?? {};
  if (!(form instanceof HTMLFormElement) || (!create && !get) || form.dataset.answered) return;
  event.preventDefault();
  const fault = findElement("[data-fault]", form);
  fault.textContent = "";
  try {
    if (get) {
      const options = JSON.parse(get);
      if (submitter?.getAttribute("value") === "choose") options.challenge = await computeChosenChallenge(form);
      findElement<HTMLInputElement>("[name=assertion]", form).value = await signWithPasskey(options);
    }
    if (create)
      findElement<HTMLInputElement>("[name=attestation]", form).value = await createPasskey(JSON.parse(create));
    form.dataset.answered = "yes";
    form.requestSubmit(submitter);
  } catch (error) {
    fault.textContent = describePasskeyError(error);
  } finally {
    // The form has been read by now. A later click, on any button, must not send these again.
    delete form.dataset.answered;
    for (const field of form.querySelectorAll<HTMLInputElement>("[name=assertion], [name=attestation]"))
      field.value = "";
  }
}

/** The passkey signs the calls of a batch that are ticked, and no others. */
async function computeChosenChallenge(form: HTMLFormElement): Promise<string> {
  const ticked = [...form.querySelectorAll<HTMLElement>("[name=call]:checked")].map(({ dataset }) => dataset.challenge);
  return base64url(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(ticked.join(" "))));
}

async function signWithPasskey(options: PublicKeyCredentialRequestOptionsJSON): Promise<string> {
  const allowCredentials = options.allowCredentials?.map((allowed) => ({ ...allowed, id: bytes(allowed.id) }));
  const publicKey = { ...options, allowCredentials, challenge: bytes(options.challenge) };
  const credential = (await navigator.credentials.get({
    publicKey,
  } as CredentialRequestOptions)) as PublicKeyCredential;
  const { authenticatorData, signature } = credential.response as AuthenticatorAssertionResponse;
  return serializeCredential(credential, {
    authenticatorData: base64url(authenticatorData),
    signature: base64url(signature),
  });
}

async function createPasskey(options: PublicKeyCredentialCreationOptionsJSON): Promise<string> {
  const user = { ...options.user, id: bytes(options.user.id) };
  const publicKey = { ...options, user, challenge: bytes(options.challenge) };
  const credential = (await navigator.credentials.create({
    publicKey,
  } as CredentialCreationOptions)) as PublicKeyCredential;
  const response = credential.response as AuthenticatorAttestationResponse;
  const transports = response.getTransports?.();
  return serializeCredential(credential, { attestationObject: base64url(response.attestationObject), transports });
}

/** Written out by hand, since the credentials of some password managers have no working `toJSON`. */
function serializeCredential({ id, type, response }: PublicKeyCredential, parts: object): string {
  const clientDataJSON = base64url(response.clientDataJSON);
  return JSON.stringify({ id, rawId: id, type, response: { clientDataJSON, ...parts }, clientExtensionResults: {} });
}

function describePasskeyError(error: unknown): string {
  if (!window.PublicKeyCredential) return "This browser cannot use passkeys here. Open the page in another one.";
  if (error instanceof Error && error.name === "SecurityError")
    return "Passkeys work only at Holdpoint's own address. Open the page by the link that you were given.";
  return "The passkey was not used, so nothing was changed. Try again, on a device that asks for a PIN, a fingerprint or a face.";
}

function bytes(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (char) => char.charCodeAt(0));
}

function base64url(buffer: ArrayBuffer): string {
  const binary = Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join("");
  return btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}
