// The pages work without scripts, but for passkeys and keeping up to date.
import { keepLive } from "./live.js";
import { usePasskey } from "./passkey.js";
import { showTimes } from "./times.js";

showTimes();
setInterval(showTimes, 20_000);
void keepLive(document.querySelector("main"));

// Reloading the answer to a form then fetches the page, and does not send the form again.
history.replaceState(null, "", location.href);

document.addEventListener("submit", usePasskey);

document.addEventListener("keydown", ({ key, ctrlKey, metaKey, target }) => {
  if (key === "Enter" && (ctrlKey || metaKey) && target.matches("[data-sends]")) target.form.requestSubmit();
});

for (const button of navigator.clipboard ? document.querySelectorAll("[data-copies]") : []) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copies).textContent);
    button.textContent = "Copied";
  });
}
