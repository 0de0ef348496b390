// Keeps the page up to date: the server says when something changed, and the page asks again.

import { get } from "./api.js";
import { countsBehind } from "./counts.js";
import { byId, counted, element, number, redraw, table } from "./display.js";
import { EstimatesSection, VIEWS } from "./estimates.js";

/** @import { Quarantined, Status } from "./api.js" */

const RETRY_MILLISECONDS = 1000;
const MOST_QUARANTINED = 20;

const dialog = /** @type {HTMLDialogElement} */ (byId("counts"));
const showsTruth = /** @type {HTMLInputElement} */ (byId("truth"));
const sections = VIEWS.map((view) => new EstimatesSection(view, refresh));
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
      await Promise.all([refreshStatus(), refreshCounts(), ...sections.map((section) => section.refresh(showsTruth.checked))]);
      byId("empty").hidden = sections.some((section) => !section.element.hidden);
      if (isConnected) showConnection(`Live · last change seen ${new Date().toLocaleTimeString()}`, false);
    }
  } catch {
    showLost();
    if (isConnected) setTimeout(refresh, RETRY_MILLISECONDS);
  } finally {
    isRefreshing = false;
  }
}

/** @returns {Promise<void>} */
async function refreshStatus() {
  /** @type {[Status, Quarantined[]]} */
  const [status, quarantined] = await Promise.all([get("status"), get("quarantine", { limit: String(MOST_QUARANTINED) })]);
  byId("season-name").textContent = status.name;
  byId("simulated").hidden = !status.has_truth;
  const alerts = [
    !status.broker_connected && "The server has no connection to its broker, so no new records are arriving.",
    status.heads_at_lab > 0 && `${counted(status.heads_at_lab, "head is", "heads are")} at the lab.`,
    status.unmatched_lab_reads > 0 && `${counted(status.unmatched_lab_reads, "lab read matches", "lab reads match")} no head yet.`,
    status.unused_settings.length > 0 && `season.toml names ${status.unused_settings.join(", ")}, and no record does yet.`,
    ...status.unapplied_amendments.map(({ id, reason }) => `${id} has no effect: ${reason}.`),
  ];
  const lines = alerts.map((alert) => (alert ? element("p", { class: "alert" }, alert) : null));
  redraw(byId("attention"), [...lines, quarantined.length > 0 ? quarantineList(status.quarantined, quarantined) : null]);
}

/**
 * @param {number} count
 * @param {Quarantined[]} newest
 * @returns {HTMLElement}
 */
function quarantineList(count, newest) {
  const list = table(
    [
      { title: "from", cell: (item) => item.source || item.device },
      { title: "line", style: "number", cell: (item) => number(item.line) },
      { title: "column", cell: (item) => item.column },
      { title: "value", cell: (item) => (item.value ?? item.raw).slice(0, 80) },
      { title: "reason", cell: (item) => item.reason.slice(0, 400) },
    ],
    newest,
  );
  const summary = element("summary", {}, `${counted(count, "row or message is", "rows or messages are")} in quarantine and not counted.`);
  return element("details", { class: "alert", "data-name": "quarantine" }, summary, list);
}

/** @returns {Promise<void>} */
async function refreshCounts() {
  const selected = location.hash;
  if (!selected) return dialog.close();
  const keys = Object.fromEntries(new URLSearchParams(selected.slice(1)));
  const content = await countsBehind(keys).catch((error) => [element("p", { class: "alert" }, String(error))]);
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
showsTruth.addEventListener("change", refresh);
addEventListener("hashchange", refresh);
dialog.addEventListener("close", () => history.replaceState(null, "", location.pathname));
listen();
