// The tables of estimates.

import { get } from "./api.js";
import { element, interval, number, redraw, table, words } from "./display.js";

/** @import { Row } from "./api.js" */
/** @import { Column, Content } from "./display.js" */

const FIRST_ROWS = 30;

/** The keys that pick out a row's strata and tags, in the order shown. */
const KEYS = ["species", "run", "agency", "fishery", "year", "watershed", "stratum", "case", "rearing", "stock", "component", "hatchery", "brood_year", "age", "tag_code"];

/** The keys that only label a row. */
const LABELS = ["site", "array", "source", "week", "quantity"];

/**
 * @typedef {object} TableView
 * @property {string} name
 * @property {string} title
 * @property {string} about
 * @property {string[]} groupings
 * @property {Column<Row>[]} extras
 */

/** @type {(title: string, field: string, decimals?: number) => Column<Row>} */
const extra = (title, field, decimals = 0) => ({
  title,
  style: "number",
  cell: (row) => (typeof row[field] === "number" && row[field] > 0 ? number(row[field], decimals) : null),
});

/** @type {TableView[]} */
export const VIEWS = [
  {
    name: "abundance",
    title: "Abundance",
    about: "The catch, escapement or run that tags are expanded by. For a creel, fish are the fish kept.",
    groupings: ["stratum", "watershed", "agency,fishery", "stratum,week", "stratum,source"],
    extras: [],
  },
  {
    name: "origin",
    title: "Hatchery and wild",
    about: "Wild fish are the total less the fish that hatchery tags account for.",
    groupings: ["stratum", "watershed", "agency,fishery", "stratum,case"],
    extras: [],
  },
  {
    name: "contributions",
    title: "Contributions",
    about: "Fish from tagged release groups, their untagged fish included.",
    groupings: ["hatchery,age", "hatchery", "tag_code", "agency,fishery", "agency,fishery,tag_code", "stratum"],
    extras: [extra("tags", "tags"), extra("not expandable", "not_expandable"), extra("outside sample", "outside_sample"), extra("agency's", "reported")],
  },
  {
    name: "production",
    title: "Production",
    about: "Each stock's catch plus escapement. A wild stock's ocean catch comes from the tags of its surrogate hatchery.",
    groupings: ["stock", "rearing", "stock,component", "stock,age", "stock,watershed"],
    extras: [extra("tags", "tags")],
  },
  {
    name: "expansions",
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
  {
    name: "arrays",
    title: "PIT arrays",
    about: "The share that each array read of the tags known to have passed it.",
    groupings: ["site,array", "site,array,source"],
    extras: [extra("tags read", "tags"), extra("known passed", "tags_known_passed"), extra("both", "tags_both"), extra("tags passing", "tags_passing")],
  },
];

/** One table with its controls. */
export class EstimatesSection {
  /**
   * @param {TableView} view
   * @param {() => void} onChange Asks for a refresh.
   */
  constructor(view, onChange) {
    this.view = view;
    this.showsAll = false;
    this.body = element("div", {});
    this.grouping = element("select", {}, ...view.groupings.map((keys) => element("option", { value: keys }, words(keys).replaceAll(",", ", "))));
    this.grouping.addEventListener("change", onChange);
    this.more = element("button", { hidden: "" });
    this.more.addEventListener("click", () => {
      this.showsAll = !this.showsAll;
      onChange();
    });
    const heading = element("div", { class: "heading" }, element("h2", {}, view.title), element("label", {}, "By ", this.grouping));
    this.element = element("section", { id: view.name, hidden: "" }, heading, element("p", { class: "hint" }, view.about), this.body, this.more);
  }

  /**
   * @param {boolean} showsTruth
   * @returns {Promise<void>}
   */
  async refresh(showsTruth) {
    /** @type {Row[]} */
    const rows = await get(`estimates/${this.view.name}`, { by: this.grouping.value, truth: String(showsTruth) });
    this.more.hidden = rows.length <= FIRST_ROWS;
    this.more.textContent = this.showsAll ? "Show fewer" : `Show all ${number(rows.length)} rows`;
    const shown = this.showsAll ? rows : largestFirst(rows).slice(0, FIRST_ROWS);
    redraw(this.body, estimatesTable(this.view.name, shown, this.view.extras));
    this.element.hidden = rows.length === 0;
  }
}

/**
 * A table that is cut short should show what matters most.
 * @param {Row[]} rows
 * @returns {Row[]}
 */
function largestFirst(rows) {
  /** @type {(row: Row) => number} */
  const size = (row) => Number("array" in row ? row.estimate !== null : (row.total ?? row.estimate ?? 0));
  return rows.length > FIRST_ROWS ? rows.toSorted((one, other) => size(other) - size(one)) : rows;
}

/**
 * @param {string} name The table's name in the API.
 * @param {Row[]} rows
 * @param {Column<Row>[]} extras
 * @returns {Content[]}
 */
export function estimatesTable(name, rows, extras) {
  const notes = [...new Set(rows.flatMap((row) => row.warnings))];
  const noteNumbers = new Map(notes.map((note, index) => [note, index + 1]));
  /** @type {(row: Row) => string} */
  const unit = (row) => (row.quantity === "angler_hours" ? "hours" : isShare(row) ? "share" : "fish");
  /** @type {Record<string, number>} */
  const widest = { share: 1 };
  for (const row of rows) widest[unit(row)] = Math.max(widest[unit(row)] ?? 0, row.upper ?? 0, row.truth ?? 0);
  /** @type {(row: Row, value: number | null) => string} */
  const figure = (row, value) => (isShare(row) ? percent(value, 1) : number(value, name === "expansions" ? 2 : 0));
  // An interval of no width would pass for a precise estimate, when often no error was given.
  /** @type {(row: Row) => string} */
  const range = (row) => (row.lower === row.upper ? "taken as exact" : `${figure(row, row.lower)} – ${figure(row, row.upper)}`);
  /** @type {Column<Row>[]} */
  const labels = [...KEYS, ...LABELS].map((key) => ({
    title: key === "quantity" ? "" : words(key),
    cell: (row) => (["run", "source", "quantity", "component"].includes(key) ? words(String(row[key] ?? "")) : String(row[key] ?? "")),
  }));
  /** @type {(column: Column<Row>) => boolean} */
  const isUsed = (column) => rows.some((row) => column.cell(row));
  /** @type {Column<Row>} */
  const truth = { title: "true final", style: "number truth", cell: (row) => figure(row, row.truth ?? null) };
  /** @type {Column<Row>[]} */
  const results = [
    { title: "estimate", style: "number", cell: (row) => link(row, row.estimate === null ? "none" : figure(row, row.estimate)) },
    { title: "95% interval", style: "number", cell: (row) => (row.estimate === null ? null : range(row)) },
    ...(rows.some((row) => typeof row.truth === "number") ? [truth] : []),
    { title: "", style: "plot", cell: (row) => interval(row, widest[unit(row)]) },
    { title: "CV", style: "number", cell: (row) => (row.lower === row.upper ? null : percent(row.cv, 0)) },
  ];
  /** @type {Column<Row>} */
  const status = {
    title: "status",
    style: "status",
    cell: (row) => {
      const numbers = row.warnings.map((warning) => noteNumbers.get(warning)).join(",");
      const badge = element("span", { class: row.status }, row.status);
      return element("div", { title: [row.method, ...row.warnings].join("\n") }, badge, element("sup", {}, numbers));
    },
  };
  const footnotes = element("ol", { class: "notes" }, ...notes.map((note) => element("li", {}, note)));
  // What every row has in common is said once, above the table.
  const used = labels.filter(isUsed);
  const varying = used.filter((column) => rows.some((row) => column.cell(row) !== column.cell(rows[0])));
  const common = used.filter((column) => !varying.includes(column)).map((column) => `${column.title} ${column.cell(rows[0])}`.trim());
  const caption = element("p", { class: "common" }, common.join(" · "));
  return [caption, table([...varying, ...results, ...extras.filter(isUsed), status], rows), footnotes];
}

/**
 * @param {Row} row
 * @returns {boolean}
 */
function isShare(row) {
  return row.quantity === "hatchery_share" || "array" in row;
}

/**
 * @param {number | null} share
 * @param {number} decimals
 * @returns {string}
 */
function percent(share, decimals) {
  return share === null ? "" : `${number(100 * share, decimals)}%`;
}

/**
 * A link to the counts behind `row`.
 * @param {Row} row
 * @param {string} text
 * @returns {HTMLElement}
 */
function link(row, text) {
  // An array's counts are in its own row, and a stock's production rests on every stratum.
  if ("array" in row || "negative_parts" in row) return element("span", { class: "estimate" }, text);
  // A row with no tags has blank release keys, which would match nothing.
  const hasTags = Number(row.tags) + Number(row.not_expandable) + Number(row.outside_sample) > 0;
  const keys = KEYS.filter((key, index) => key in row && (hasTags || index < KEYS.indexOf("rearing")));
  const href = `#${new URLSearchParams(keys.map((key) => [key, String(row[key])]))}`;
  return element("a", { class: "estimate", href, "data-name": href + LABELS.map((key) => row[key]).join() }, text);
}
