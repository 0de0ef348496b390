// The panels of plots. They are redrawn at their own pace, so that they never hold up the numbers.

import { get } from "./api.js";
import { bars, overTime, uptime } from "./chart.js";
import { recaptureTable } from "./counts.js";
import { element, number, percent, redraw, words } from "./display.js";
import { figure, link, title } from "./estimates.js";
import { riverDiagrams } from "./river.js";
import { prospects } from "./why.js";

/** @import { Inputs, Row, Uncertainty, WeekCount } from "./api.js" */
/** @import { Content } from "./display.js" */

const MOST_PANELS = 12;
const MOST_GROUPS = 6;
const LEAST_PAUSE_MILLISECONDS = 500;

/** Each choice's name, table and quantity. */
const TRENDS = [
  ["fish", "abundance", "fish"],
  ["hatchery share", "origin", "hatchery_share"],
  ["hatchery fish", "origin", "hatchery_fish"],
  ["wild fish", "origin", "wild_fish"],
  ["contributions", "contributions", ""],
  ["production", "production", ""],
  ["array efficiency", "arrays", ""],
];

export class Plots {
  /** @param {HTMLElement} parent */
  constructor(parent) {
    this.by = "stratum";
    this.wanted = "";
    this.drawn = "";
    this.isBusy = false;
    this.choice = element("select", {}, ...TRENDS.map(([name]) => element("option", {}, name)));
    this.choice.addEventListener("change", () => this.catchUp());
    /** @type {[string, string, string, () => Promise<Content[]>][]} */
    const panels = [
      ["trend", "Through the season", "Each estimate from the records dated up to that day.", () => trend(TRENDS[this.choice.selectedIndex], this.by)],
      ["timing", "Run timing", "By week. Fish handled and tags arriving are counts, and also follow the crews' effort.", timing],
      ["rivers", "Hatchery and wild by river", "The largest. Hollow bars are wild fish.", rivers],
      ["ages", "Contribution by hatchery and age", "The largest, over all strata.", ages],
      ["cases", "The four carcass cases", "The hatchery share. 1 trusts every carcass; 2 only fresh ones for the clip rate; 3 and 4 for tags per head too.", cases],
      ["petersen", "Petersen table and fit", "Tags by the week of their release and recapture.", petersen],
      ["prospects", "Where more sampling would help most", "For each run's hatchery share, over all its strata. Select any number for its own.", sampling],
      ["river", "The river", "The fish past each PIT site. Sites upstream are set in under the one below them.", riverDiagrams],
      ["uptime", "Array uptime", "From each site's first read to its last. A hollow stretch is an antenna that was out.", arrays],
    ];
    this.panels = panels.map(([id, name, about, content]) => {
      const [body, control] = [element("div", { class: "panel" }), id === "trend" ? element("label", {}, "Of ", this.choice) : null];
      const heading = element("div", { class: "heading" }, element("h2", {}, name), control);
      return { body, content, section: element("section", { id, hidden: "" }, heading, element("p", { class: "hint" }, about), body) };
    });
    parent.append(...this.panels.map(({ section }) => section));
  }

  /**
   * @param {string} by The keys of the headlines.
   * @param {string} state Differs whenever the records do.
   * @returns {void}
   */
  refresh(by, state) {
    this.by = by;
    this.wanted = state;
    this.catchUp();
  }

  /** @returns {Promise<void>} */
  async catchUp() {
    const state = `${this.wanted} ${this.choice.value}`;
    if (this.isBusy || state === this.drawn) return;
    this.isBusy = true;
    const start = performance.now();
    try {
      for (const { body, content, section } of this.panels.toReversed()) {
        const made = await content();
        redraw(body, made.length > 0 ? made : [element("p", {}, "No estimate yet.")]);
        section.hidden = made.length === 0 && !(section.id === "trend" && this.choice.selectedIndex > 0);
      }
      this.drawn = state;
    } catch {
      // The page says when its connection is lost, and this tries again.
    }
    setTimeout(() => {
      this.isBusy = false;
      this.catchUp();
    }, Math.max(LEAST_PAUSE_MILLISECONDS, 3 * (performance.now() - start)));
  }
}

/**
 * The groups of `rows` that have the largest estimates.
 * @param {Row[]} rows
 * @param {(row: Row) => string} name
 * @param {number} most
 * @returns {[string, Row[]][]}
 */
function largest(rows, name, most) {
  /** @type {(group: Row[]) => number} */
  const size = (group) => Math.max(...group.map((row) => row.estimate ?? -1));
  const groups = [...Map.groupBy(rows, name)].filter(([, group]) => size(group) >= 0);
  return groups.length > most ? groups.sort(([, one], [, other]) => size(other) - size(one)).slice(0, most) : groups;
}

/**
 * @param {string} table
 * @param {Row} row
 * @returns {Content}
 */
function linked(table, row) {
  const text = row.estimate === null ? "none" : figure(table, row, row.estimate);
  return element("span", { title: row.warnings.join("\n") }, link(table, row, text), row.status === "provisional" ? element("small", {}, " prov.") : null);
}

/**
 * @param {string[]} choice
 * @param {string} by
 * @returns {Promise<Content[]>}
 */
async function trend([, table, quantity], by) {
  /** @type {(Row & {day: string})[]} */
  const steps = await get(`trend/${table}`, quantity ? { by, quantity } : table === "contributions" ? { by: "hatchery" } : {});
  const format = quantity === "hatchery_share" || table === "arrays" ? (/** @type {number} */ share) => percent(share, 0) : number;
  const latest = new Set(steps.filter((step) => step.day === steps.at(-1)?.day).map((step) => title(step)));
  const groups = largest(steps.filter((step) => latest.has(title(step))), title, MOST_PANELS);
  return groups.map(([name, rows]) => overTime(name, rows.map((row) => ({ ...row, day: String(row.day) })), format));
}

/** @returns {Promise<Content[]>} */
async function timing() {
  /** @type {[Row[], WeekCount[]]} */
  const [weekly, counts] = await Promise.all([get("estimates/abundance", { by: "stratum,week", quantity: "fish" }), get("timing")]);
  const estimated = largest(weekly.filter((row) => /^\d{4}-\d\d/.test(String(row.week))), (row) => title(row, ["week"]), MOST_PANELS);
  const handled = [...Map.groupBy(counts, (count) => `${count.of}: ${count.counted}`)].filter(([, weeks]) => weeks.length > 1);
  return [
    ...estimated.map(([name, rows]) => {
      const points = rows.map((row) => ({ ...row, day: String(row.week).slice(0, 10) }));
      return overTime(`${name}: fish`, points, number, points[0].day.length === 10 ? 7 : 30);
    }),
    ...handled.map(([name, weeks]) => overTime(name, weeks.map(({ week, count }) => ({ day: week, estimate: count, lower: null, upper: null })), number, 7)),
  ].slice(0, MOST_PANELS);
}

/** @returns {Promise<Content[]>} */
async function rivers() {
  /** @type {Row[]} */
  const rows = await get("estimates/origin", { by: "watershed" });
  const items = largest(rows.filter((row) => row.quantity !== "hatchery_share"), title, MOST_GROUPS).flatMap(([group, own]) =>
    own.map((row) => ({ group, label: String(row.quantity).split("_")[0], result: row, figure: linked("origin", row), isHollow: row.quantity === "wild_fish" })),
  );
  return items.length > 0 ? [bars(items)] : [];
}

/** @returns {Promise<Content[]>} */
async function ages() {
  /** @type {Row[]} */
  const rows = await get("estimates/contributions", { by: "hatchery,age" });
  const items = largest(rows.filter((row) => row.tags), (row) => title(row, ["age"]), MOST_GROUPS).flatMap(([group, own]) =>
    own.map((row) => ({ group, label: `age ${row.age || "unknown"}`, result: row, figure: linked("contributions", row) })),
  );
  return items.length > 0 ? [bars(items)] : [];
}

/** @returns {Promise<Content[]>} */
async function cases() {
  /** @type {Row[]} */
  const rows = await get("estimates/origin", { by: "stratum,case", quantity: "hatchery_share" });
  const items = largest(rows.filter((row) => row.method.includes("case")), (row) => title(row, ["case"]), MOST_GROUPS).flatMap(([group, own]) =>
    own.map((row) => ({ group, label: `case ${row.case}`, result: row, figure: linked("origin", row) })),
  );
  return items.length > 0 ? [bars(items)] : [];
}

/** @returns {Promise<Content[]>} */
async function petersen() {
  /** @type {(Row & {inputs: Inputs | null})[]} */
  const rows = await get("estimates/abundance", { by: "stratum,source" });
  const fitted = [...Map.groupBy(rows.filter((row) => row.inputs?.matrix), (row) => title(row))].slice(0, MOST_GROUPS);
  return fitted.map(([name, [row]]) => {
    const { goodness_of_fit: fit, chapman } = row.inputs ?? {};
    const verdict = typeof fit?.p === "number" ? `Goodness of fit: p = ${number(fit.p, 2)}, ${fit.p < 0.05 ? "a poor fit" : "no sign of a poor fit"}.` : "The fit leaves nothing over to test it by.";
    const items = [
      { group: "", label: "this fit", result: row, figure: linked("abundance", row) },
      ...(chapman ? [{ group: "", label: "all pooled", result: chapman, figure: number(chapman.estimate), isHollow: true }] : []),
    ];
    const about = element("p", { class: "hint" }, row.estimate === null ? `No estimate: ${row.warnings[0]}.` : `${words(row.method)}. ${verdict}`);
    return element("div", { class: "wide" }, element("h4", {}, name), recaptureTable(row.inputs ?? {}), about, bars(items));
  });
}

/** @returns {Promise<Content[]>} */
async function arrays() {
  /** @type {(Row & {outages: {from: string, to: string | null, antenna: string | null}[]})[]} */
  const rows = await get("estimates/arrays");
  const strips = [...Map.groupBy(rows.filter((row) => row.first_read), (row) => `${row.site} ${row.array}`)].map(([label, [row]]) => ({
    label,
    from: String(row.first_read),
    to: String(row.last_read),
    outages: row.outages,
  }));
  return strips.length > 0 ? uptime(strips) : [];
}

/** @returns {Promise<Content[]>} */
async function sampling() {
  /** @type {Row[]} */
  const rows = await get("estimates/origin", { by: "", quantity: "hatchery_share" });
  const parts = largest(rows, title, MOST_GROUPS).map(async ([name, [{ species, run }]]) => {
    /** @type {Uncertainty} */
    const { strata } = await get("uncertainty/origin", { species: String(species), run: String(run), quantity: "hatchery_share" });
    return strata.length > 0 ? [element("h4", {}, name), prospects(strata)] : [];
  });
  return (await Promise.all(parts)).flat();
}
