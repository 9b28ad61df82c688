import { showTimes } from "./times.js";

const RETRY_MS = 2000;
/** However busy the server is, a page is fetched no more often than this. */
const PAUSE_MS = 300;
const SETTLE_MS = 1000;

/** Keeps the page up to date for as long as the server says that it can change. */
export async function keepLive(main) {
  const offline = document.getElementById("offline");
  let watched = main.dataset;
  while (watched.changes) {
    // A browser has few connections for each server, so only tabs that are in sight hold one.
    if (document.hidden)
      await new Promise((shown) => document.addEventListener("visibilitychange", shown, { once: true }));
    try {
      if (await hasChanged(watched)) watched = await refresh(watched.path);
      offline.textContent = "";
      await sleep(PAUSE_MS);
    } catch (error) {
      if (error.name === "AbortError") continue;
      offline.textContent =
        error.status === 401
          ? "You are signed out, so this page is no longer kept up to date."
          : error.status === 404
            ? "This is gone, or no longer yours to see."
            : "No connection. This page may be out of date. Trying again…";
      await sleep(RETRY_MS);
      // A version that never was makes the server answer as soon as it can be reached.
      watched = { ...watched, version: "" };
    }
  }
}

async function hasChanged({ changes, version }) {
  const url = new URL(changes, document.baseURI);
  url.searchParams.set("seen", version);
  const waiting = new AbortController();
  document.addEventListener("visibilitychange", () => waiting.abort(), { signal: waiting.signal });
  try {
    return (await (await get(url, waiting.signal)).json()).changed;
  } finally {
    waiting.abort();
  }
}

/** Gives what to watch next. */
async function refresh(path) {
  const fresh = new DOMParser().parseFromString(await (await get(path)).text(), "text/html");
  const watched = { ...fresh.querySelector("main").dataset };
  // A call must never change under a finger that is on its way to Approve.
  const [read, current] = [document, fresh].map((page) => page.querySelector("[name=revision]")?.value);
  if (document.querySelector("button[value=approve]") && current && current !== read) {
    document.getElementById("edited").hidden = false;
    return watched;
  }
  document.getElementById("edited")?.toggleAttribute("hidden", true);
  const before = newsIn(document);
  for (const part of fresh.querySelectorAll("[data-key]")) replace(document.getElementById(part.id), part);
  document.title = fresh.title;
  if (newsIn(document) !== before) document.getElementById("announcer").textContent = newsIn(document);
  showTimes();
  return watched;
}

/** What was unfolded stays so, and the keyboard keeps its place. */
function replace(old, part) {
  if (!old || old.dataset.key === part.dataset.key) return;
  const nameOf = (element) => `${element.parentElement.id} ${element.getAttribute("href") ?? element.textContent}`;
  const summaries = (root) => [...root.querySelectorAll("summary")];
  const unfolded = summaries(old)
    .filter((summary) => summary.parentElement.open)
    .map(nameOf);
  const focused = old.contains(document.activeElement) && nameOf(document.activeElement);
  old.replaceWith(part);
  // A button that has only just appeared cannot be what a click was meant for.
  for (const button of part.querySelectorAll("button[value=approve]")) {
    button.disabled = true;
    setTimeout(() => button.removeAttribute("disabled"), SETTLE_MS);
  }
  for (const summary of summaries(part)) summary.parentElement.open = unfolded.includes(nameOf(summary));
  const successor = [...part.querySelectorAll("a, summary")].find((element) => nameOf(element) === focused);
  if (focused) (successor ?? document.querySelector("main")).focus({ preventScroll: true });
}

/** What a screen reader is told when it changes. */
function newsIn(page) {
  return page.querySelector("[data-announce]")?.textContent ?? page.title;
}

async function get(url, signal) {
  const response = await fetch(url, { signal });
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return response;
}

function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
