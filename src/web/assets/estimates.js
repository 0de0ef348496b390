// The tables of estimates.

import { get } from "./api.js";
import { element, interval, number, percent, table, words } from "./display.js";
import { Sheet } from "./sheet.js";

/** @import { Row } from "./api.js" */
/** @import { Column, Content } from "./display.js" */

/** A table this long starts with its largest rows. */
const LONG = 30;

/** The keys that pick out a row's strata and tags, in the order shown. */
const KEYS = ["species", "run", "agency", "fishery", "year", "watershed", "stratum", "case", "rearing", "stock", "component", "hatchery", "brood_year", "age", "tag_code"];

/** The keys that only label a row. */
const LABELS = ["release_group", "from", "site", "array", "origin", "source", "week", "period", "flow", "quantity"];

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
  value: (row) => row[field],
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
    about: "Hatchery fish by their clips, tags, otoliths or recorded origin. Wild fish are the rest of the total.",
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
    name: "network",
    title: "Fish past each PIT site",
    about: "The total at the root, times the share of the tags that went there. Fish staying passed a site and none of the next.",
    groupings: ["site", "site,origin"],
    extras: [extra("tags seen", "tags")],
  },
  {
    name: "survival",
    title: "Survival",
    about: "Of PIT-tagged fish, from one site to the next. In the last reach it cannot be told from detection.",
    groupings: ["release_group,site", "site"],
    extras: [extra("tags leaving", "tags_leaving"), extra("tags seen", "tags")],
  },
  {
    name: "arrays",
    title: "PIT arrays",
    about: "The share that each array read of the tags known to have passed it.",
    groupings: ["site,array", "site,array,source", "site,array,period", "site,array,flow"],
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
    /** @type {Sheet<Row>} */
    this.sheet = new Sheet(view.name, (rows, shown) => layout(view.name, rows, shown, view.extras));
    this.grouping = element("select", {}, ...view.groupings.map((keys) => element("option", { value: keys }, words(keys).replaceAll(",", ", "))));
    this.grouping.addEventListener("change", onChange);
    const controls = element("div", { class: "controls" }, element("label", {}, "By ", this.grouping), ...this.sheet.controls);
    const heading = element("div", { class: "heading" }, element("h2", {}, view.title), controls);
    this.element = element("section", { id: view.name, hidden: "" }, heading, element("p", { class: "hint" }, view.about), this.sheet.element);
  }

  /**
   * @param {boolean} showsTruth
   * @returns {Promise<void>}
   */
  async refresh(showsTruth) {
    /** @type {Row[]} */
    const rows = await get(`estimates/${this.view.name}`, { by: this.grouping.value, truth: String(showsTruth) });
    this.sheet.show(largestFirst(rows));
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
  const size = (row) => Number("site" in row ? row.estimate !== null : (row.total ?? row.estimate ?? 0));
  return rows.length > LONG ? rows.toSorted((one, other) => size(other) - size(one)) : rows;
}

/**
 * @param {string} name The table's name in the API.
 * @param {Row[]} rows
 * @returns {Content[]}
 */
export function estimatesTable(name, rows) {
  const { columns, above, below } = layout(name, rows, rows, []);
  return [above, table(columns, rows), below];
}

/**
 * The columns suit all the `rows`, and the scale and notes those `shown`.
 * @param {string} name
 * @param {Row[]} rows
 * @param {Row[]} shown
 * @param {Column<Row>[]} extras
 * @returns {{columns: Column<Row>[], above: Content, below: Content}}
 */
function layout(name, rows, shown, extras) {
  const notes = [...new Set(shown.flatMap((row) => row.warnings))];
  const noteNumbers = new Map(notes.map((note, index) => [note, index + 1]));
  /** @type {(row: Row) => string} */
  const unit = (row) => (row.quantity === "angler_hours" ? "hours" : isShare(row) ? "share" : "fish");
  /** @type {Record<string, number>} */
  const widest = { share: 1 };
  for (const row of shown) widest[unit(row)] = Math.max(widest[unit(row)] ?? 0, row.upper ?? 0, row.truth ?? 0);
  /** @type {Column<Row>[]} */
  const labels = [...KEYS, ...LABELS].map((key) => ({ title: words(key), cell: (row) => label(row, key), value: (row) => row[key] }));
  /** @type {(column: Column<Row>) => boolean} */
  const isUsed = (column) => rows.some((row) => column.cell(row));
  /** @type {Column<Row>} */
  const truth = { title: "true final", style: "number truth", cell: (row) => figure(name, row, row.truth ?? null) };
  /** @type {Column<Row>[]} */
  const results = [
    { title: "estimate", style: "number", cell: (row) => link(name, row, row.estimate === null ? "none" : figure(name, row, row.estimate)), value: (row) => row.estimate },
    { title: "95% interval", style: "number", cell: (row) => (row.estimate === null ? null : range(name, row)) },
    ...(rows.some((row) => typeof row.truth === "number") ? [truth] : []),
    { title: "", style: "plot", cell: (row) => interval(row, widest[unit(row)]) },
    { title: "CV", style: "number", cell: (row) => (row.lower === row.upper ? null : percent(row.cv, 0)), value: (row) => row.cv },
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
    value: (row) => row.status,
  };
  // What every row has in common is said once, above the table.
  const used = labels.filter(isUsed);
  const varying = used.filter((column) => rows.some((row) => column.cell(row) !== column.cell(rows[0])));
  const common = used.filter((column) => !varying.includes(column)).map((column) => `${column.title.replace("quantity", "")} ${column.cell(rows[0])}`.trim());
  return {
    columns: [...varying, ...results, ...extras.filter(isUsed), status],
    above: element("p", { class: "common" }, common.join(" · ")),
    below: element("ol", { class: "notes" }, ...notes.map((note) => element("li", {}, note))),
  };
}

/**
 * @param {Row} row
 * @param {string} key
 * @returns {string}
 */
function label(row, key) {
  const text = String(row[key] ?? "");
  return ["run", "source", "quantity", "component"].includes(key) ? words(text) : text;
}

/**
 * What a row is of, in words.
 * @param {Row} row
 * @param {unknown} [without] Keys to leave out.
 * @returns {string}
 */
export function title(row, without) {
  const hidden = ["quantity", "species", "run", "year", ...(row.stratum && !/\d/.test(String(row.stratum)) ? ["agency", "fishery"] : []), ...(Array.isArray(without) ? without : [])];
  /** @type {(key: string) => string} */
  const named = (key) => (/^\d+$/.test(label(row, key)) && key !== "tag_code" ? `${words(key)} ${label(row, key)}` : label(row, key));
  const fish = [label(row, "run"), label(row, "species"), label(row, "year")].filter(Boolean).join(" ");
  return [...[...KEYS, ...LABELS].filter((key) => !hidden.includes(key)).map(named), fish].filter(Boolean).join(" · ");
}

/**
 * @param {Row} row
 * @returns {boolean}
 */
function isShare(row) {
  return row.quantity === "hatchery_share" || ("site" in row && !String(row.quantity).startsWith("fish"));
}

/**
 * @param {string} name
 * @param {Row} row
 * @param {number | null} value
 * @returns {string}
 */
export function figure(name, row, value) {
  return isShare(row) ? percent(value, 1) : number(value, name === "expansions" ? 2 : 0);
}

/**
 * An interval of no width would pass for a precise estimate, when often no error was given.
 * @param {string} name
 * @param {Row} row
 * @returns {string}
 */
export function range(name, row) {
  return row.lower === row.upper ? "taken as exact" : `${figure(name, row, row.lower)} – ${figure(name, row, row.upper)}`;
}

/**
 * A link to why `row` of the table `name` is what it is.
 * @param {string} name
 * @param {Row} row
 * @param {string} text
 * @returns {HTMLElement}
 */
export function link(name, row, text) {
  // A row with no tags has blank release keys, which would match nothing.
  const isBare = name === "contributions" && Number(row.tags) + Number(row.not_expandable) + Number(row.outside_sample) === 0;
  const keys = [...KEYS, ...LABELS].filter((key, index) => key in row && !(isBare && index >= KEYS.indexOf("rearing")));
  const href = `#${new URLSearchParams([["table", name], ...keys.map((key) => [key, String(row[key])])])}`;
  return element("a", { class: "estimate", href, "data-name": href }, text);
}
