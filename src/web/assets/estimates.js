// Rows of estimates as people read them.

import { element, interval, number, percent, table, words } from "./display.js";

/** @import { Finding, Row } from "./api.js" */
/** @import { Column, Content } from "./display.js" */

/** The keys that pick out a row's strata and tags, in the order shown. */
const KEYS = ["species", "run", "agency", "fishery", "year", "watershed", "location", "stratum", "case", "rearing", "stock", "component", "hatchery", "brood_year", "age", "tag_code"];

/** The keys that only label a row. */
const LABELS = ["release_group", "from", "site", "array", "origin", "source", "week", "period", "flow", "month", "quantity"];

/**
 * @param {string} name The table's name in the API.
 * @param {Row[]} rows
 * @returns {Content[]}
 */
export function estimatesTable(name, rows) {
  const { columns, above, below } = layout(name, rows, []);
  return [above, table(columns, rows), below];
}

/**
 * @param {string} name
 * @param {Row[]} rows
 * @param {Column<Row>[]} extras
 * @returns {{columns: Column<Row>[], above: Content, below: Content}}
 */
export function layout(name, rows, extras) {
  const notes = [...new Set(rows.flatMap((row) => row.warnings))];
  const noteNumbers = new Map(notes.map((note, index) => [note, index + 1]));
  // Hours and fish have no scale in common.
  const drawn = rows.filter((row) => row.quantity !== "angler_hours");
  const widest = Math.max(0, ...drawn.filter((row) => !isShare(row)).flatMap((row) => [row.upper ?? 0, row.truth ?? 0]));
  /** @type {Column<Row>[]} */
  const labels = [...KEYS, ...LABELS].map((key) => ({ title: words(key), cell: (row) => label(row, key), sort: key, style: ["week", "tag_code", "year"].includes(key) ? "day" : "" }));
  /** @type {(column: Column<Row>) => boolean} */
  const isUsed = (column) => rows.some((row) => column.cell(row));
  /** @type {Column<Row>} */
  const truth = { title: "true final", style: "number truth", cell: (row) => figure(name, row, row.truth ?? null) };
  /** @type {Column<Row>[]} */
  const results = [
    { title: "estimate", style: "number", cell: (row) => link(name, row, row.estimate === null ? "none" : figure(name, row, row.estimate)), sort: "estimate" },
    { title: "SE", style: "number", cell: (row) => (row.lower === row.upper ? null : figure(name, row, row.se)), sort: "se" },
    { title: "95% interval", style: "number", cell: (row) => (row.estimate === null ? null : range(name, row)) },
    ...(rows.some((row) => typeof row.truth === "number") ? [truth] : []),
    { title: "plot", style: "plot", cell: (row) => (drawn.includes(row) ? interval(row, isShare(row) ? 1 : widest) : null) },
    { title: "CV", style: "number", cell: (row) => (row.lower === row.upper ? null : percent(row.cv, 0)), sort: "cv" },
  ];
  /** @type {Column<Row>} */
  const status = {
    title: "status",
    style: "status",
    cell: (row) => {
      const numbers = row.warnings.map((warning) => noteNumbers.get(warning)).join(", ");
      const badge = element("span", { class: `badge ${row.status}` }, row.status);
      return element("div", { title: [row.method, ...row.warnings].join("\n") }, badge, element("sup", {}, numbers));
    },
    sort: "status",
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
  const name = key === "fishery" ? row.fishery_name : key === "stratum" ? row.location_name : null;
  if (name) return `${name} (${text})`;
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
export function isShare(row) {
  return /share|rate|survival|smolt_to_adult/.test(String(row.quantity)) || ("site" in row && !String(row.quantity).startsWith("fish"));
}

/**
 * @param {string} name
 * @param {Row} row
 * @param {number | null} value
 * @returns {string}
 */
export function figure(name, row, value) {
  return isShare(row) ? percent(value, "ocean_tags" in row && (row.upper ?? 1) < 0.1 ? 3 : 1) : number(value, name === "expansions" ? 2 : 0);
}

/**
 * An interval of no width would pass for a precise estimate, when often no error was given.
 * @param {string} name
 * @param {Row} row
 * @returns {string}
 */
export function range(name, row) {
  if (row.lower !== row.upper) return `${figure(name, row, row.lower)} – ${figure(name, row, row.upper)}`;
  if (row.status === "complete") return "taken as exact";
  return row.findings.some(({ code }) => code === "run_open") ? "so far" : "no SE";
}

/**
 * What keeps it from being complete, beside a run that is under way.
 * @param {Row} row
 * @returns {Finding[]}
 */
export function doubts(row) {
  return row.findings.filter(({ code, is_material: isMaterial }) => isMaterial && code !== "run_open");
}

/**
 * Its estimate, as a link to why it is what it is.
 * @param {string} name
 * @param {Row} row
 * @returns {HTMLElement}
 */
export function linked(name, row) {
  const text = row.estimate === null ? "none" : figure(name, row, row.estimate);
  return element("span", { title: row.warnings.join("\n") }, link(name, row, text), row.status === "provisional" ? element("small", {}, " prov.") : null);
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
