// Keeps the page up to date: the server says when something changed, and the page asks again.

import { asOf, get, Refusal } from "./api.js";
import { byId, element, redraw } from "./display.js";
import { EstimatesSection, VIEWS } from "./estimates.js";
import { refreshOverview } from "./overview.js";
import { Plots } from "./plots.js";
import { whyThisNumber } from "./why.js";

/** @import { Status, Version } from "./api.js" */

const RETRY_MILLISECONDS = 1000;

/** A link can die without a sign, and a laptop falls silent without sending anything. */
const CHECK_MILLISECONDS = 30_000;

const dialog = /** @type {HTMLDialogElement} */ (byId("counts"));
const showsTruth = /** @type {HTMLInputElement} */ (byId("truth"));
const day = /** @type {HTMLInputElement} */ (byId("day"));
const version = /** @type {HTMLSelectElement} */ (byId("version"));
const sections = VIEWS.map((view) => new EstimatesSection(view, refresh));
const plots = new Plots(byId("plots"));
let isRefreshing = false;
let isStale = false;
let isConnected = false;

/**
 * Refreshes once at a time. Changes that come meanwhile share the next round.
 * @returns {Promise<void>}
 */
async function refresh() {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  try {
    while (isStale) {
      isStale = false;
      const when = asOf();
      await Promise.all([refreshStatus(), refreshDialog(), ...sections.map((section) => section.refresh(showsTruth.checked))]);
      byId("empty").hidden = sections.some((section) => !section.element.hidden);
      if (when === asOf()) showPast(when);
      if (isConnected) showConnection(`${when ? "Connected" : "Live"} · checked at ${new Date().toLocaleTimeString()}`, false);
    }
  } catch (error) {
    if (error instanceof Refusal) showConnection(error.message, true);
    else showLost();
    if (isConnected && !(error instanceof Refusal)) setTimeout(refresh, RETRY_MILLISECONDS);
  } finally {
    isRefreshing = false;
  }
}

/** @returns {Promise<void>} */
async function refreshStatus() {
  /** @type {Status} */
  const status = await get("status");
  byId("season-name").textContent = status.name;
  byId("simulated").hidden = !status.has_truth;
  const overview = await refreshOverview(status);
  showVersions(overview.versions);
  plots.refresh(overview.by, `${asOf()} ${status.position} ${status.pit_position}`);
}

/**
 * @param {Version[]} versions
 * @returns {void}
 */
function showVersions(versions) {
  if (version.length === versions.length + 1) return;
  version.replaceChildren(element("option", {}, ""), ...versions.map(({ name }) => element("option", { value: name }, name)));
  version.value = asOf();
  if (version.parentElement) version.parentElement.hidden = versions.length === 0;
}

/**
 * Says which state the numbers are of, once they all are.
 * @param {string} when
 * @returns {void}
 */
function showPast(when) {
  byId("past").textContent = `This is the season as it stood ${day.value ? "on" : "when closed as"} ${when}. Later records are left out.`;
  byId("past").hidden = byId("back").hidden = !when;
  document.body.classList.remove("changing");
}

/**
 * @param {string} when A day, the name of a version, or nothing for now.
 * @returns {void}
 */
function goTo(when) {
  history.replaceState(null, "", when ? `?${new URLSearchParams({ as_of: when })}` : location.pathname);
  if (day.value !== when) day.value = /^\d{4}-\d\d-\d\d$/.test(when) ? when : "";
  version.value = when;
  document.body.classList.add("changing");
  refresh();
}

/** @returns {Promise<void>} */
async function refreshDialog() {
  const selected = location.hash;
  if (!selected) return dialog.close();
  const keys = Object.fromEntries(new URLSearchParams(selected.slice(1)));
  const content = await whyThisNumber(keys).catch((error) => [element("p", { class: "alert" }, String(error))]);
  if (location.hash !== selected) return;
  redraw(byId("counts-body"), content);
  if (!dialog.open) dialog.showModal();
}

/**
 * @param {string} text
 * @param {boolean} isLost
 * @returns {void}
 */
function showConnection(text, isLost) {
  byId("connection").textContent = text;
  byId("connection").classList.toggle("lost", isLost);
}

/** @returns {void} */
function showLost() {
  showConnection("No connection to the server. These numbers may be out of date.", true);
}

/** @returns {void} */
function listen() {
  const updates = new EventSource("api/v1/updates");
  updates.addEventListener("message", () => {
    isConnected = true;
    refresh();
  });
  updates.addEventListener("error", () => {
    isConnected = false;
    showLost();
    // A browser gives up for good after an HTTP error, as from a proxy.
    updates.close();
    setTimeout(listen, RETRY_MILLISECONDS);
  });
}

byId("tables").append(...sections.map((section) => section.element));
for (const button of document.querySelectorAll("nav button")) {
  const part = byId(button.getAttribute("data-to") ?? "");
  button.addEventListener("click", () => {
    part.scrollIntoView();
    part.focus({ preventScroll: true });
  });
}
showsTruth.addEventListener("change", refresh);
day.addEventListener("change", () => goTo(day.value));
version.addEventListener("change", () => goTo(version.value));
byId("back").addEventListener("click", () => goTo(""));
addEventListener("hashchange", refresh);
dialog.addEventListener("close", () => history.replaceState(null, "", location.pathname + location.search));
if (/^\d{4}-\d\d-\d\d$/.test(asOf())) day.value = asOf();
setInterval(() => isConnected && refresh(), CHECK_MILLISECONDS);
listen();
