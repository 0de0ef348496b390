// The page Tables: any table that the season has, searched by names, sorted and downloaded.

import { address, apiAddress, get, pageParameters } from "./api.js";
import { overTime } from "./chart.js";
import { counted, element, number, percent, redraw, searchBox, table, words } from "./display.js";
import { isShare, layout, title } from "./estimates.js";
import { chance } from "./outlook.js";
import { MOST_PLOTS, Panels, uptimePanel, weeklyCounts } from "./panels.js";
import { riverDiagrams } from "./river.js";

/** @import { Listing, Row, Status } from "./api.js" */
/** @import { Column, Content } from "./display.js" */
/** @typedef {{title: string, about: string, groupings: string[], extras: Column<Row>[]}} View */

const FIRST_ROWS = 30;

/** @type {(title: string, field: string, format?: (value: number) => string) => Column<Row>} */
const extra = (title, field, format = (value) => (value > 0 ? number(value) : "")) => ({
  title,
  style: "number",
  sort: field,
  cell: (row) => (typeof row[field] === "number" ? format(row[field]) : null),
});

/** @type {Record<string, View>} */
const VIEWS = {
  abundance: {
    title: "Abundance",
    about: "The catch, escapement or run that tags are expanded by. For a creel, fish are the fish kept.",
    groupings: ["stratum", "watershed", "agency,fishery", "agency,fishery,location", "stratum,week", "stratum,source"],
    extras: [],
  },
  forecast: {
    title: "Forecast",
    about: "The final run, from this year's fish so far and from past years. The download has every column.",
    groupings: ["stratum"],
    extras: [
      extra("so far", "so_far", number),
      extra("days late", "days_late", number),
      extra("past years", "past_years"),
      extra("chance of goal", "chance_of_goal", chance),
      extra("quota taken", "share_of_quota", (share) => percent(share, 1)),
    ],
  },
  origin: {
    title: "Hatchery and wild",
    about: "Hatchery fish by their clips, tags, otoliths or recorded origin. Wild fish are the rest of the total.",
    groupings: ["stratum", "watershed", "agency,fishery", "agency,fishery,location", "stratum,case"],
    extras: [],
  },
  contributions: {
    title: "Contributions",
    about: "Fish from tagged release groups, their untagged fish included.",
    groupings: ["hatchery,age", "hatchery", "tag_code", "agency,fishery", "agency,fishery,tag_code", "stratum"],
    extras: [extra("tags", "tags"), extra("not expandable", "not_expandable"), extra("outside sample", "outside_sample"), extra("agency's", "reported")],
  },
  production: {
    title: "Production",
    about: "Each stock's catch plus escapement. A wild stock's ocean catch comes from the tags of its surrogate hatchery.",
    groupings: ["stock", "rearing", "stock,component", "stock,age", "stock,watershed"],
    extras: [extra("tags", "tags")],
  },
  expansions: {
    title: "Expansion factors",
    about: "The tagged fish that one tag read stands for.",
    groupings: ["stratum", "stratum,case"],
    extras: [
      {
        title: "agency's",
        style: "number",
        cell: ({ reported, differs }) =>
          typeof reported === "number" ? element("span", { class: differs ? "differs" : "" }, `${differs ? "≠ " : ""}${number(reported, 2)}`) : null,
      },
      extra("total", "total"),
      extra("examined", "examined"),
      extra("tags read", "tags_read"),
    ],
  },
  cohorts: {
    title: "Cohorts",
    about: "Each brood's abundance at age, with its maturation, harvest and survival rates.",
    groupings: ["hatchery,brood_year,age", "hatchery,brood_year", "tag_code,age"],
    extras: [extra("ocean tags", "ocean_tags"), extra("inland tags", "inland_tags")],
  },
  network: {
    title: "Fish past each PIT site",
    about: "The total at the root, times the share of the tags that went there. Fish staying passed a site and none of the next.",
    groupings: ["site", "site,origin"],
    extras: [extra("tags seen", "tags")],
  },
  survival: {
    title: "Survival",
    about: "Of PIT-tagged fish, from one site to the next. In the last reach it cannot be told from detection.",
    groupings: ["release_group,site", "site"],
    extras: [extra("tags leaving", "tags_leaving"), extra("tags seen", "tags")],
  },
  arrays: {
    title: "PIT arrays",
    about: "The share that each array read of the tags known to have passed it.",
    groupings: ["site,array", "site,array,source", "site,array,period", "site,array,flow"],
    extras: [extra("tags read", "tags"), extra("known passed", "tags_known_passed"), extra("both", "tags_both"), extra("tags passing", "tags_passing")],
  },
};

export class TablesPage {
  /**
   * @param {HTMLElement} parent
   * @param {() => void} onChange Asks for a refresh.
   */
  constructor(parent, onChange) {
    const { table: name = "", by = "", search = "", sort = "", ...filters } = pageParameters();
    this.name = name in VIEWS ? name : "";
    this.sort = sort;
    this.filters = filters;
    this.onChange = onChange;
    this.limit = FIRST_ROWS;
    this.grouping = element("select", {}, ...(by ? [element("option", { value: by })] : []));
    this.search = searchBox("Search by name", onChange);
    this.search.value = search;
    this.showsTrend = element("input", { type: "checkbox" });
    for (const control of [this.grouping, this.showsTrend]) control.addEventListener("change", onChange);
    this.download = element("a", {}, "Download CSV");
    this.more = element("button", { class: "more", hidden: "" });
    this.more.addEventListener("click", () => {
      this.limit *= 4;
      onChange();
    });
    this.tabs = element("nav", { class: "tabs", "aria-label": "Tables" });
    this.heading = element("h2", {});
    this.body = element("div", {});
    const controls = [element("label", {}, "By ", this.grouping), this.search, element("label", {}, this.showsTrend, " Through the season"), this.download];
    const top = element("div", { class: "heading" }, this.heading, element("div", { class: "controls" }, ...controls));
    this.section = element("section", { id: "table", hidden: "" }, top, this.body, this.more);
    parent.append(this.tabs, this.section);
    /** @type {(name: string, content: () => Promise<Content[]>) => () => Promise<Content[]>} */
    const beside = (name, content) => async () => (this.name === name ? content() : []);
    this.panels = new Panels(parent, [
      { id: "trend", title: "Through the season", about: "The largest rows, each from what was known of the days up to its own.", content: () => this.trend() },
      { id: "river", title: "The river", about: "Sites upstream are set in under the one below them.", content: beside("network", riverDiagrams) },
      { ...uptimePanel, content: beside("arrays", uptimePanel.content) },
      { id: "timing", title: "Tags arriving", about: "By week.", content: beside("arrays", () => weeklyCounts((count) => count.counted !== "fish handled")) },
    ]);
  }

  /** @returns {Record<string, string>} */
  choices() {
    const optional = Object.entries({ search: this.search.value, sort: this.sort }).filter(([, value]) => value);
    return { ...this.filters, by: this.grouping.value, ...Object.fromEntries(optional) };
  }

  /**
   * @param {Status} status
   * @param {boolean} showsTruth
   * @returns {Promise<void>}
   */
  async refresh(status, showsTruth) {
    /** @type {{name: string}[]} */
    const present = await get("tables");
    const names = Object.keys(VIEWS).filter((name) => present.some((own) => own.name === name));
    this.name ||= names[0] ?? "";
    /** @type {(name: string) => HTMLElement} */
    const tab = (name) => element("a", { href: address("tables", { table: name }), "data-name": name, "aria-current": String(name === this.name) }, VIEWS[name].title);
    redraw(this.tabs, names.length > 0 ? names.map(tab) : [element("p", { id: "empty" }, "No tables yet. They appear here as soon as files are uploaded or imported.")]);
    if (!this.name) return;

    const view = VIEWS[this.name];
    if (this.section.hidden) {
      const chosen = this.grouping.value || view.groupings[0];
      const options = [...new Set([...view.groupings, chosen])].map((keys) => element("option", { value: keys }, words(keys).replaceAll(",", ", ")));
      this.grouping.replaceChildren(...options);
      this.grouping.value = chosen;
    }
    const choices = this.choices();
    /** @type {Listing} */
    const listing = await get(`tables/${this.name}`, { ...choices, limit: String(this.limit), truth: String(showsTruth) });
    history.replaceState(null, "", address("tables", { table: this.name, ...choices }) + location.hash);
    this.heading.textContent = view.title;
    this.section.hidden = false;
    this.download.href = String(apiAddress(`tables/${this.name}`, { ...choices, format: "csv" }));
    this.draw(view, listing);
    this.panels.refresh(status, `${this.showsTrend.checked} ${JSON.stringify(choices)}`);
  }

  /**
   * @param {View} view
   * @param {Listing} listing
   * @returns {void}
   */
  draw(view, { rows, found, all_rows: allRows }) {
    const { columns, above, below } = layout(this.name, rows, view.extras);
    const only = Object.entries(this.filters).filter(([, value]) => value).map(([key, value]) => `${words(key)} ${value}`);
    const whole = element("a", { href: address("tables", { table: this.name }) }, "Show the whole table");
    redraw(this.body, [
      element("p", { class: "hint" }, view.about, " A dot is the estimate, and its line the 95% interval."),
      only.length > 0 ? element("p", {}, `Only ${only.join(", ")}. `, whole) : null,
      ...(rows.length > 0 ? [above, table(columns.map((column) => ({ ...column, heading: this.sortingHeading(column) })), rows), below] : []),
      rows.length > 0 ? null : element("p", {}, allRows > 0 ? `None of the ${counted(allRows, "row", "rows")} has those words.` : "It has no rows."),
    ]);
    this.more.hidden = rows.length === found;
    this.more.textContent = `Show more than these ${number(rows.length)} of ${number(found)}`;
  }

  /**
   * @param {Column<Row>} column
   * @returns {HTMLElement | undefined}
   */
  sortingHeading({ title: name, sort, style = "" }) {
    if (!sort) return undefined;
    const order = this.sort === sort ? "ascending" : this.sort === `-${sort}` ? "descending" : "none";
    const button = element("button", { "data-name": name }, name, { ascending: " ▲", descending: " ▼", none: "" }[order]);
    button.addEventListener("click", () => {
      this.sort = order === "ascending" || (order === "none" && style.includes("number")) ? `-${sort}` : sort;
      this.onChange();
    });
    return element("th", { scope: "col", class: style, "aria-sort": order }, button);
  }

  /** @returns {Promise<Content[]>} */
  async trend() {
    if (!this.showsTrend.checked) return [];
    /** @type {(Row & {day: string})[]} */
    const steps = await get(`trend/${this.name}`, { ...this.filters, by: this.grouping.value });
    const wanted = this.search.value.toLowerCase().split(/\s+/);
    const isShown = (/** @type {Row} */ step) => step.estimate !== null && !step.findings.some(({ code }) => code === "unlike_strata");
    const series = [...Map.groupBy(steps.filter(isShown), (step) => [title(step), words(String(step.quantity ?? ""))].filter(Boolean).join(": "))];
    const found = series.filter(([name, own]) => own.length > 1 && wanted.every((word) => name.toLowerCase().includes(word)));
    const largest = found.sort(([, one], [, other]) => (other.at(-1)?.estimate ?? 0) - (one.at(-1)?.estimate ?? 0)).slice(0, MOST_PLOTS);
    const plots = largest.map(([name, own]) => overTime(name, own, isShare(own[0]) ? (share) => percent(share, 0) : number, {}));
    return plots.length > 0 ? plots : [element("p", {}, "No row has an estimate on more than one day.")];
  }
}
