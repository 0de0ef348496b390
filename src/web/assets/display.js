// Small pieces of the page. Text is only ever added as text nodes, never as markup.

/** @typedef {Node | string | null} Content */

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string>} attributes
 * @param {...Content} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  for (const child of children) if (child !== null) made.append(child);
  return made;
}

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * Replaces the content of `parent`, keeping open what the reader had opened and focus where it was.
 * @param {HTMLElement} parent
 * @param {Content[]} children
 * @returns {void}
 */
export function redraw(parent, children) {
  const states = new Map([...parent.querySelectorAll("details")].map((details) => [details.dataset.name, details.open]));
  const focused = parent.contains(document.activeElement) ? document.activeElement?.getAttribute("data-name") : null;
  parent.replaceChildren(...children.filter((child) => child !== null));
  for (const details of parent.querySelectorAll("details")) details.open = states.get(details.dataset.name) ?? details.open;
  for (const control of focused ? parent.querySelectorAll("a, button") : []) {
    if (control instanceof HTMLElement && control.dataset.name === focused) control.focus({ preventScroll: true });
  }
  fitTables();
}

/** @returns {void} A table that is wider than its place would cut a number at its edge, so its rows become cards. */
export function fitTables() {
  const tables = [...document.querySelectorAll(".table")];
  for (const own of tables) own.classList.remove("stacked");
  for (const own of tables.filter(({ scrollWidth, clientWidth }) => scrollWidth > clientWidth + 1)) own.classList.add("stacked");
}

/**
 * @param {string} id
 * @param {string} title
 * @param {...Content} children
 * @returns {HTMLElement}
 */
export function section(id, title, ...children) {
  return element("section", { id }, element("h2", {}, title), ...children);
}

/**
 * @param {string} label
 * @param {() => void} onChange
 * @returns {HTMLInputElement}
 */
export function searchBox(label, onChange) {
  const box = element("input", { type: "search", placeholder: label, "aria-label": label, maxlength: "200" });
  box.addEventListener("input", onChange);
  return box;
}

/**
 * As "Oct 5", with its year unless that is the year of `beside`.
 * @param {string} day
 * @param {string} beside
 * @returns {string}
 */
export function dayName(day, beside) {
  const year = day.slice(0, 4) === beside.slice(0, 4) ? undefined : "numeric";
  return new Date(day).toLocaleDateString("en-US", { month: "short", day: "numeric", year, timeZone: "UTC" });
}

/**
 * @param {number | null} value
 * @param {number} [decimals]
 * @returns {string}
 */
export function number(value, decimals = 0) {
  if (value === null) return "";
  formats[decimals] ??= new Intl.NumberFormat("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return formats[decimals].format(value).replace(/^-(0[.0]*)$/, "$1");
}

/** @type {Intl.NumberFormat[]} */
const formats = [];

/**
 * @param {number | null} share
 * @param {number} decimals
 * @returns {string}
 */
export function percent(share, decimals) {
  return share === null ? "" : `${number(100 * share, decimals)}%`;
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} several
 * @returns {string}
 */
export function counted(count, one, several) {
  return `${number(count)} ${count === 1 ? one : several}`;
}

/**
 * @param {string} name A key or word of the API, such as late_fall.
 * @returns {string}
 */
export function words(name) {
  return name.replaceAll("_", " ");
}

/**
 * @template T
 * @typedef {{title: string, cell: (item: T) => Content, style?: string, sort?: string, heading?: HTMLElement}} Column
 */

/**
 * @template T
 * @param {Column<T>[]} columns
 * @param {T[]} items
 * @returns {HTMLElement}
 */
export function table(columns, items) {
  const headings = columns.map(({ title, heading, style = "" }) => heading ?? element("th", { scope: "col", class: style }, title));
  const rows = items.map((item) =>
    element("tr", {}, ...columns.map(({ cell, title, style = "" }) => element("td", { class: style, "data-title": title }, cell(item) || null))),
  );
  const head = element("thead", {}, element("tr", {}, ...headings));
  return element("div", { class: "table" }, element("table", {}, head, element("tbody", {}, ...rows)));
}

/**
 * An estimate and its interval on a line from 0 to `scale`.
 * @param {{estimate: number | null, lower: number | null, upper: number | null, truth?: number | null}} result
 * @param {number} scale
 * @returns {SVGElement | null}
 */
export function interval({ estimate, lower, upper, truth }, scale) {
  if (estimate === null || lower === null || upper === null) return null;
  /** @type {(value: number) => string} */
  const at = (value) => `${scale > 0 ? (100 * Math.max(0, value)) / scale : 0}%`;
  const plot = shape("svg", { class: "interval", "aria-hidden": "true" });
  plot.append(
    shape("line", { class: "axis", x1: "0", x2: "100%", y1: "7", y2: "7" }),
    shape("line", { class: "range", x1: at(lower), x2: at(upper), y1: "7", y2: "7" }),
    shape("circle", { cx: at(estimate), cy: "7", r: "4.5" }),
  );
  if (typeof truth === "number") plot.append(shape("line", { class: "truth", x1: at(truth), x2: at(truth), y1: "-1", y2: "15" }));
  return plot;
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @returns {SVGElement}
 */
export function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}
