// The page of one site or fishery: its run against past years and its goal, then origin, ages and checks.

import { address, get, pageParameters } from "./api.js";
import { alertLine } from "./attention.js";
import { bars, overTime } from "./chart.js";
import { recaptureTable } from "./counts.js";
import { dayName, element, number, percent, redraw, section, table, words } from "./display.js";
import { estimatesTable, link, linked } from "./estimates.js";
import { dataThrough, forecast, gauge, goal, hatchery, latest, standing, toDate } from "./outlook.js";
import { Panels, weeklyCounts } from "./panels.js";
import { dailyPlot, goalOf, toDatePlot } from "./run-plots.js";

/** @import { BackTest, Finding, Forecast, Inputs, Row, Site, Status } from "./api.js" */
/** @import { Content } from "./display.js" */

const MOST_HATCHERIES = 6;
/** Narrower than two of these, plots go one above the other. */
const NARROWEST_PLOT = 440;

export class SitePage {
  /** @param {HTMLElement} parent */
  constructor(parent) {
    this.keys = pageParameters();
    /** @type {Site | null} */
    this.site = null;
    /** @type {number | null} */
    this.truth = null;
    this.summary = element("section", { id: "summary" });
    this.plots = element("div", { class: "pair" });
    this.checks = element("div", {});
    this.run = element("section", { id: "run", "aria-label": "The run", hidden: "" }, this.plots);
    parent.append(this.summary, this.run);
    this.panels = new Panels(parent, [
      { id: "trust", title: "How far to trust the forecast", about: "", content: () => this.trust() },
      { id: "origin", title: "Hatchery and wild", about: "", content: () => this.origin() },
      { id: "ages", title: "Ages", about: "Fish from tagged groups, their untagged fish included, for the largest hatcheries.", content: () => this.ages() },
      { id: "petersen", title: "Petersen table and fit", about: "Tags by the week of their release and recapture.", content: () => this.petersen() },
      { id: "timing", title: "Fish handled", about: "By week. These follow the crews' effort as well as the run.", content: () => this.handled() },
    ]);
    this.checked = section("checks", "Checks", this.checks);
    this.checked.hidden = true;
    parent.append(this.checked);
    addEventListener("resize", () => this.drawRun());
  }

  /**
   * @param {Status} status
   * @param {boolean} showsTruth
   * @returns {Promise<void>}
   */
  async refresh(status, showsTruth) {
    const site = /** @type {Site} */ (await get("site", this.keys));
    /** @type {Row[]} */
    const known = showsTruth && site.forecast ? await get("estimates/forecast", { ...site.keys, truth: "true" }) : [];
    this.site = site;
    this.truth = known[0]?.truth ?? null;
    document.title = `${site.name} · fishtally`;
    redraw(this.summary, summary(site, status.today));
    redraw(this.checks, checks(site));
    this.checked.hidden = false;
    this.drawRun();
    this.panels.refresh(status, String(showsTruth));
  }

  /** @returns {number} That of one of two plots side by side, if there is room for two. */
  plotWidth() {
    const room = this.summary.clientWidth - 2 * parseFloat(getComputedStyle(this.summary).paddingLeft);
    return Math.floor(room >= 2 * NARROWEST_PLOT ? room / 2 - 10 : room);
  }

  /** @returns {void} */
  drawRun() {
    const site = this.site;
    this.run.hidden = !site || (site.steps.length < 2 && !site.past);
    if (site && !this.run.hidden) redraw(this.plots, [toDatePlot(site, this.plotWidth(), this.truth), dailyPlot(site, this.plotWidth())]);
  }

  /** @returns {Promise<Content[]>} */
  async trust() {
    const row = this.site?.forecast;
    if (!this.site || !row?.past_years) return [];
    /** @type {[BackTest[], (Forecast & {day: string})[]]} */
    const [stages, steps] = await Promise.all([get("back-test", this.site.keys), get("trend/forecast", this.site.keys)]);
    const points = steps.filter((step) => step.lower_80 !== null).map((step) => ({ ...step, lower: step.lower_80, upper: step.upper_80 }));
    const levels = { goal: goalOf(row), truth: this.truth, size: [this.plotWidth(), 230] };
    const plot = points.length > 1 ? overTime("The forecast of each day, with its 80% interval", points, number, levels) : null;
    return [element("div", { class: "pair" }, plot, element("div", {}, ...backTest(stages, row)))];
  }

  /** @returns {Record<string, string>} What picks this site's rows out of a table. */
  selection() {
    const keys = this.site?.keys ?? {};
    return { ...keys, by: Object.keys(keys).join(",") };
  }

  /** @returns {Promise<Content[]>} */
  async origin() {
    if (!this.site?.hatchery_share) return [];
    const [own, share] = [this.selection(), { quantity: "hatchery_share" }];
    /** @type {[Row[], Row[], (Row & {day: string})[]]} */
    const [rows, cases, steps] = await Promise.all([
      get("estimates/origin", own),
      this.site.forecast ? get("estimates/origin", { ...own, ...share, by: `${own.by},case` }) : [],
      this.site.forecast ? get("trend/origin", { ...own, ...share }) : [],
    ]);
    const byCase = cases.map((row) => ({ group: "", label: `case ${row.case}`, result: row, figure: linked("origin", row) }));
    const about = "1 trusts every carcass; 2 only fresh ones for the clip rate; 3 and 4 for tags per head too.";
    const hasTrend = steps.filter((step) => step.estimate !== null).length > 1;
    const trend = hasTrend ? overTime("The hatchery share, from what was known of each day", steps, (value) => percent(value, 0), { size: [this.plotWidth(), 200] }) : null;
    const four = byCase.length > 1 ? element("div", { id: "cases" }, element("h3", {}, "The share under the four carcass cases"), element("p", { class: "hint" }, about), bars(byCase)) : null;
    return [...estimatesTable("origin", rows), element("div", { class: "pair" }, trend, four)];
  }

  /** @returns {Promise<Content[]>} */
  async ages() {
    if (!this.site?.hatchery_share) return [];
    const own = this.selection();
    // Unless a crew has sorted its fish by run, each tag has the run of its release.
    if (!own.run || !this.site.forecast) delete own.run;
    /** @type {Row[]} */
    const rows = await get("estimates/contributions", { ...own, by: `${own.by},hatchery,age` });
    /** @type {(group: Row[]) => number} */
    const size = (group) => group.reduce((sum, row) => sum + (row.estimate ?? 0), 0);
    const groups = [...Map.groupBy(rows.filter((row) => row.tags), (row) => [row.hatchery || "no hatchery named", row.run].filter(Boolean).join(", "))];
    const items = groups.sort(([, one], [, other]) => size(other) - size(one)).slice(0, MOST_HATCHERIES).flatMap(([group, ages]) =>
      ages.map((row) => ({ group, label: `age ${row.age || "unknown"}`, result: row, figure: linked("contributions", row) })),
    );
    const excess = `These add up to ${number(size(rows))}, which is more than all the fish here. The checks below may say why.`;
    const isTooMany = size(rows) > 1.1 * (this.site.fish?.estimate ?? Infinity);
    return items.length > 0 ? [isTooMany ? element("p", { class: "alert" }, excess) : null, bars(items)] : [];
  }

  /** @returns {Promise<Content[]>} */
  async petersen() {
    /** @type {(Row & {inputs: Inputs | null})[]} */
    const [row] = this.site?.forecast && this.site.fish ? await get("estimates/abundance", { ...this.site.keys, source: "marks" }) : [];
    if (!row?.inputs?.matrix) return [];
    const { goodness_of_fit: fit, chapman } = row.inputs;
    const verdict = typeof fit?.p === "number" ? `Goodness of fit: p = ${number(fit.p, 2)}, ${fit.p < 0.05 ? "a poor fit" : "no sign of a poor fit"}.` : "The fit leaves nothing over to test it by.";
    const items = [
      { group: "", label: "this fit", result: row, figure: linked("abundance", row) },
      ...(chapman ? [{ group: "", label: "all pooled", result: chapman, figure: number(chapman.estimate), isHollow: true }] : []),
    ];
    const about = row.estimate === null ? `No estimate: ${row.warnings[0]}.` : `${words(row.method)}. ${verdict}`;
    return [recaptureTable(row.inputs), element("p", { class: "hint" }, about), bars(items)];
  }

  /** @returns {Promise<Content[]>} */
  async handled() {
    const site = this.site;
    return site?.forecast && site.hatchery_share ? weeklyCounts((count) => count.counted === "fish handled" && count.of === [site.name, words(site.keys.run), site.keys.species].filter(Boolean).join(" ")) : [];
  }
}

/**
 * @param {Site} site
 * @param {string} today
 * @returns {Content[]}
 */
function summary(site, today) {
  const row = site.forecast;
  const usual = row?.past_mean_to_date ? [number(row.past_mean_to_date), element("small", {}, `by this date; ${number(row.past_mean)} in all`)] : [];
  /** @type {[string, Content[]][]} */
  const tiles = [
    ["Data through", dataThrough(site, today)],
    ["Latest", latest(site, today)],
    ["To date", toDate(site, site.cv_target)],
    ["Past years' mean", usual],
    ["Hatchery", hatchery(site)],
    ["Forecast", forecast(site)],
    ["Goal or quota", goal(site)],
    ["Outlook", [...standing(site, today), gauge(site)].filter((part) => part !== null)],
  ];
  const shown = tiles.filter(([, parts]) => parts.length > 0).map(([name, parts]) => element("div", {}, element("dt", {}, name), element("dd", {}, ...parts)));
  return [
    element("h2", {}, site.name, " ", element("span", { class: "hint" }, site.about)),
    site.attention.length > 0 ? element("ul", {}, ...site.attention.map((alert) => alertLine({ ...alert, site: null }))) : null,
    element("dl", { class: "tiles" }, ...shown),
  ];
}

/**
 * @param {BackTest[]} stages
 * @param {Forecast} row
 * @returns {Content[]}
 */
function backTest(stages, row) {
  const usual = row.by_mean_proportion === null ? "" : ` For comparison only, expanding by the mean share passed gives ${number(row.by_mean_proportion)} now.`;
  const basis = element("p", { class: "hint" }, `The forecast rests on ${row.past_years} past years.${usual}`);
  if (stages.length === 0) return [element("p", {}, "There is no back-test, as no past year has three others before it."), basis];
  const years = stages[0].years;
  return [
    element("h3", {}, years === 1 ? "The last past year, forecast from those before it" : `The last ${years} years, each forecast from those before it`),
    table(
      [
        { title: "made on", style: "day", cell: (stage) => `${dayName(stage.date, stage.date)} (${percent(stage.share_passed, 0)} in)` },
        { title: "typical error", style: "number", cell: (stage) => percent(stage.median_error, 0) },
        { title: "within the 80% interval", style: "number", cell: (stage) => `${stage.within_80} of ${years}` },
        { title: "typical error by mean share", style: "number", cell: (stage) => percent(stage.error_by_mean_proportion, 0) },
      ],
      stages,
    ),
    basis,
  ];
}

/**
 * @param {Site} site
 * @returns {Content[]}
 */
function checks({ fish, hatchery_share: share, forecast: row, keys }) {
  /** @type {Map<string, Finding>} */
  const findings = new Map([fish, share, row].flatMap((own) => own?.findings ?? []).map((finding) => [finding.text, finding]));
  const items = [...findings.values()].sort((one, other) => Number(other.is_material) - Number(one.is_material)).map(({ text, code, is_material: isMaterial }) =>
    element("li", { class: isMaterial && !["run_open", "few_past_years"].includes(code) ? "alert" : "note" }, `${text[0].toUpperCase()}${text.slice(1)}.`),
  );
  const links = [
    fish ? link("abundance", fish, "Why this number of fish") : null,
    share ? link("origin", share, "Why this hatchery share") : null,
    fish ? element("a", { href: address("tables", { table: "abundance", by: row ? "stratum,week" : "stratum", ...keys }) }, row ? "Its table by week" : "Its strata") : null,
  ];
  return [items.length > 0 ? element("ul", {}, ...items) : element("p", {}, "No check found anything."), element("p", { class: "controls" }, ...links)];
}
