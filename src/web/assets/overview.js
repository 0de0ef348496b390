// The headline numbers, and what needs attention.

import { asOf, get } from "./api.js";
import { byId, counted, element, number, percent, redraw } from "./display.js";
import { link, title } from "./estimates.js";
import { Sheet } from "./sheet.js";

/** @import { Headline, Overview, Quarantined, Row, Status } from "./api.js" */
/** @import { Content } from "./display.js" */

const MOST_QUARANTINED = 200;
const MOST_QUESTIONS = 3;

/** @type {Sheet<Quarantined>} */
const quarantine = new Sheet("quarantine", () => ({
  columns: [
    { title: "from", cell: (item) => item.source || item.device, value: (item) => item.source || item.device },
    { title: "line", style: "number", cell: (item) => number(item.line), value: (item) => item.line },
    { title: "column", cell: (item) => item.column, value: (item) => item.column },
    { title: "value", cell: (item) => (item.value ?? item.raw).slice(0, 80) },
    { title: "reason", cell: (item) => item.reason.slice(0, 400), value: (item) => item.reason },
  ],
}));
const quarantineSummary = element("summary", {});
const quarantineList = element("details", { class: "alert" }, quarantineSummary, element("div", { class: "controls" }, ...quarantine.controls), quarantine.element);
const alertList = element("div", {});
byId("attention").append(alertList, quarantineList);

/**
 * @param {Status} status
 * @returns {Promise<Overview>}
 */
export async function refreshOverview(status) {
  /** @type {[Overview, Quarantined[]]} */
  const [overview, quarantined] = await Promise.all([get("overview"), get("quarantine", { limit: String(MOST_QUARANTINED) })]);
  const yesterday = new Map(overview.yesterday.map((headline) => [headline.title, headline]));
  redraw(byId("headlines"), overview.headlines.map((headline) => card(headline, yesterday.get(headline.title), overview.cv_target)));

  const alerts = overview.attention.map(({ text }) => text);
  if (!status.broker_connected) alerts.unshift("The server has no connection to its broker, so no new records are arriving.");
  const offTarget = overview.headlines.filter((headline) => headline.meets_target === false).length;
  if (offTarget > 0) alerts.push(`${counted(offTarget, "total is", "totals are")} less precise than the target CV of ${percent(overview.cv_target, 0)}.`);
  const open = asOf() === "" ? quarantined.filter((item) => !item.is_gone) : [];
  const asked = open.filter((item) => item.record.startsWith("question/"));
  // A question has a row for each stratum that it bears on.
  const questions = [...new Map(asked.map((item) => [item.record, `${item.reason} (${item.record}).`])).values()];
  alerts.unshift(...questions.slice(0, MOST_QUESTIONS));
  if (questions.length > MOST_QUESTIONS) alerts.splice(MOST_QUESTIONS, 0, "More questions are open. The command reconcile lists them all.");
  quarantineList.hidden = open.length === asked.length;
  const allWell = alerts.length === 0 && quarantineList.hidden ? element("p", { class: "hint" }, "Nothing.") : null;
  redraw(alertList, [...alerts.map((text) => element("p", { class: "alert" }, text)), allWell]);
  quarantineSummary.textContent = `${counted(status.quarantined - asked.length, "row or message is", "rows or messages are")} in quarantine and not counted.`;
  quarantine.show(open.filter((item) => !asked.includes(item)));
  return overview;
}

/**
 * @param {Headline} headline
 * @param {Headline | undefined} before
 * @param {number} target
 * @returns {HTMLElement}
 */
function card({ fish, hatchery_share: share, meets_target: isMet }, before, target) {
  const status = element("span", { class: fish.status, title: fish.warnings.join("\n") }, fish.status);
  const heading = element("div", { class: "status" }, element("h3", {}, title(fish)), status);
  if (fish.estimate === null) return element("article", {}, heading, element("p", {}, `No estimate: ${fish.warnings[0]}.`), shareLine(share, before));
  const verdict = isMet ? "✓ meets" : "✗ misses";
  return element(
    "article",
    {},
    heading,
    element("p", { class: "big" }, link("abundance", fish, number(fish.estimate)), " fish", fish.through ? element("small", {}, ` through ${fish.through}`) : null),
    element("p", {}, isMet === null ? "Taken as exact" : `${number(fish.lower)} – ${number(fish.upper)}`, " · ", change(fish.estimate, before?.fish.estimate)),
    isMet === null ? null : element("p", { class: isMet ? "met" : "missed" }, `CV ${percent(fish.cv, 1)} ${verdict} the ${percent(target, 0)} target`),
    shareLine(share, before),
    doubtLine(fish),
  );
}

/**
 * Every live estimate is of an open run, so that is said only when there is nothing else.
 * @param {Row} row
 * @returns {Content}
 */
function doubtLine(row) {
  const doubts = row.findings.filter((finding) => finding.is_material);
  const [first, ...others] = doubts.filter((finding) => finding.code !== "run_open");
  if (!first) return doubts.length > 0 ? element("p", { class: "hint" }, "The run is under way.") : null;
  return element("p", { class: "hint" }, `Provisional: ${first.text}${others.length > 0 ? `; and ${others.length} more` : ""}.`);
}

/**
 * @param {number} now
 * @param {number | null | undefined} before
 * @returns {string}
 */
function change(now, before) {
  if (typeof before !== "number") return "new today";
  return Math.abs(now - before) < 0.5 ? "as yesterday" : `${now > before ? "▲" : "▼"} ${number(Math.abs(now - before))} since yesterday`;
}

/**
 * @param {Row | null} share
 * @param {Headline | undefined} before
 * @returns {Content}
 */
function shareLine(share, before) {
  if (!share) return null;
  if (share.estimate === null) return element("p", { class: "hint" }, `No hatchery share: ${share.warnings[0]}.`);
  const was = percent(before?.hatchery_share?.estimate ?? null, 0);
  return element(
    "p",
    { title: share.warnings.join("\n") },
    link("origin", share, percent(share.estimate, 0)),
    ` hatchery (${percent(share.lower, 0)} – ${percent(share.upper, 0)})`,
    share.status === "complete" ? null : `, ${share.status}`,
    was && was !== percent(share.estimate, 0) ? `, ${was} yesterday` : null,
  );
}
