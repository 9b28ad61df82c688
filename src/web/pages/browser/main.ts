// The pages work without scripts, but for passkeys and keeping up to date.
import { findElement } from "./find.ts";
import { keepPageUpdated } from "./live.ts";
import { usePasskey } from "./passkey.ts";
import { localizeTimes } from "./times.ts";

localizeTimes();
setInterval(localizeTimes, 20_000);
void keepPageUpdated(findElement("main"));

// Reloading the answer to a form then fetches the page, and does not send the form again.
history.replaceState(null, "", location.href);

document.addEventListener("submit", usePasskey);

document.addEventListener("keydown", ({ key, ctrlKey, metaKey, target }) => {
  const sends = target instanceof HTMLTextAreaElement && target.matches("[data-sends]");
  if (sends && key === "Enter" && (ctrlKey || metaKey)) target.form?.requestSubmit();
});

for (const button of navigator.clipboard ? document.querySelectorAll<HTMLElement>("[data-copies]") : []) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(findElement(`#${button.dataset.copies}`).textContent);
    button.textContent = "Copied";
  });
}
