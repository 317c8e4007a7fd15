// Polls the exchange for every panel, and owns the theme, the token prompt and the offline banner.
// @ts-check

import { Refusal, Unreachable, events, hasToken, query, setToken } from "./api.js";
import { showActivity } from "./charts.js";
import { byId, find, reasonOf, setText } from "./dom.js";
import { refreshFaults } from "./faults.js";
import { refreshMarket } from "./market.js";
import { refreshSessions } from "./sessions.js";
import { keepOrdersOf } from "./ticket.js";
import { showDay } from "./timeline.js";

const POLL_MS = 500;
const THEME_KEY = "lionrock.theme";

const access = find("#access", HTMLDialogElement);
const systemDark = matchMedia("(prefers-color-scheme: dark)");

let timer = 0;
let polling = false;
let pollAgain = false;

/** One poll runs at a time, so an old answer never overwrites a newer one. */
async function poll() {
  clearTimeout(timer);
  if (document.hidden || access.open) return;
  pollAgain = polling;
  if (polling) return;
  polling = true;
  try {
    await refresh();
    showTrouble("");
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) askForToken();
    else showTrouble(`${reasonOf(error)} What you see is out of date. Trying again…`);
    if (!(error instanceof Refusal || error instanceof Unreachable)) reportError(error);
  }
  polling = false;
  timer = window.setTimeout(poll, pollAgain ? 0 : POLL_MS);
}

async function refresh() {
  /** @type {import("./api.js").Status} */
  const status = await query("status");
  showDay(status);
  showActivity(status);
  keepOrdersOf(status.date);
  const panels = await Promise.allSettled([refreshMarket(), refreshSessions(), refreshFaults()]);
  for (const panel of panels) if (panel.status === "rejected") throw panel.reason;
}

/** @param {string} text Empty when all is well. */
function showTrouble(text) {
  const banner = byId("offline");
  setText(banner, text);
  banner.hidden = !text;
  document.body.classList.toggle("stale", Boolean(text));
}

function askForToken() {
  showTrouble("");
  byId("wrong-token").hidden = !hasToken();
  access.showModal();
}

function otherTheme() {
  const theme = localStorage.getItem(THEME_KEY) ?? (systemDark.matches ? "dark" : "light");
  return theme === "dark" ? "light" : "dark";
}

function showTheme() {
  document.documentElement.style.colorScheme = localStorage.getItem(THEME_KEY) ?? "";
  const name = otherTheme() === "dark" ? "Dark" : "Light";
  setText(byId("theme"), name);
  byId("theme").ariaLabel = `${name} theme`;
}

byId("theme").addEventListener("click", () => {
  localStorage.setItem(THEME_KEY, otherTheme());
  showTheme();
});
byId("access-form").addEventListener("submit", () => {
  const token = find("#token", HTMLInputElement);
  setToken(token.value);
  token.value = "";
});
systemDark.addEventListener("change", showTheme);
access.addEventListener("close", poll);
events.addEventListener("instructed", poll);
document.addEventListener("visibilitychange", poll);

showTheme();
poll();
