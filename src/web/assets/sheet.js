// A table that can be filtered, sorted and downloaded.

import { counted, element, number, redraw, table } from "./display.js";

/** @import { Column, Content } from "./display.js" */

const FIRST_ROWS = 15;

/**
 * @template {Record<string, unknown>} T
 * @typedef {(rows: T[], shown: T[]) => {columns: Column<T>[], above?: Content, below?: Content}} Layout
 */

/** @template {Record<string, unknown>} T */
export class Sheet {
  /**
   * @param {string} name The name of its file.
   * @param {Layout<T>} layout
   */
  constructor(name, layout) {
    this.layout = layout;
    /** @type {T[]} */
    this.rows = [];
    this.received = "";
    this.showsAll = false;
    /** @type {{title: string, isRising: boolean} | null} */
    this.order = null;
    this.filter = element("input", { type: "search", placeholder: "Filter", "aria-label": `Filter ${name}` });
    this.filter.addEventListener("input", () => this.draw());
    const download = element("button", {}, "Download CSV");
    download.addEventListener("click", () => save(`${name}.csv`, csv(this.chosen())));
    this.more = element("button", { class: "more" });
    this.more.addEventListener("click", () => {
      this.showsAll = !this.showsAll;
      this.draw();
    });
    this.controls = [this.filter, download];
    this.body = element("div", {});
    this.element = element("div", {}, this.body, this.more);
  }

  /**
   * @param {T[]} rows
   * @returns {void}
   */
  show(rows) {
    const received = JSON.stringify(rows);
    if (received === this.received) return;
    [this.rows, this.received] = [rows, received];
    this.draw();
  }

  /** @returns {T[]} The rows that pass the filter, in the order asked for. */
  chosen() {
    const wanted = this.filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    /** @type {(row: T) => string} */
    const text = (row) => Object.values(row).filter((value) => typeof value === "string").join(" ").toLowerCase().replaceAll("_", " ");
    const rows = this.rows.filter((row) => wanted.every((word) => text(row).includes(word.replaceAll("_", " "))));
    const value = this.layout(this.rows, []).columns.find(({ title }) => title === this.order?.title)?.value;
    if (!value) return rows;
    const sign = this.order?.isRising ? 1 : -1;
    return rows.sort((one, other) => compare(value(one), value(other), sign));
  }

  /** @returns {void} */
  draw() {
    const rows = this.chosen();
    const shown = this.showsAll ? rows : rows.slice(0, FIRST_ROWS);
    const { columns, above = null, below = null } = this.layout(this.rows, shown);
    const none = rows.length === 0 && this.rows.length > 0 ? element("p", {}, `None of the ${counted(this.rows.length, "row", "rows")} fits the filter.`) : null;
    redraw(this.body, [above, table(columns.map((column) => ({ ...column, heading: this.heading(column) })), shown), none, below]);
    this.more.hidden = rows.length <= FIRST_ROWS;
    this.more.textContent = this.showsAll ? "Show fewer" : `Show all ${number(rows.length)} rows`;
  }

  /**
   * @param {Column<T>} column
   * @returns {HTMLElement | undefined}
   */
  heading({ title, value, style }) {
    if (!value || !title) return undefined;
    const isRising = this.order?.title === title ? this.order.isRising : null;
    const button = element("button", { "data-name": title }, title, isRising === null ? null : isRising ? " ▲" : " ▼");
    button.addEventListener("click", () => {
      this.order = { title, isRising: isRising === null ? !style?.includes("number") : !isRising };
      this.draw();
    });
    const sort = isRising === null ? "none" : isRising ? "ascending" : "descending";
    return element("th", { scope: "col", class: style ?? "", "aria-sort": sort }, button);
  }
}

const collator = new Intl.Collator("en", { numeric: true });

/**
 * What is unknown goes last either way.
 * @param {unknown} one
 * @param {unknown} other
 * @param {number} sign
 * @returns {number}
 */
function compare(one, other, sign) {
  if (one === null || other === null) return Number(one === null) - Number(other === null);
  return sign * (typeof one === "number" && typeof other === "number" ? one - other : collator.compare(String(one), String(other)));
}

/**
 * @param {Record<string, unknown>[]} rows
 * @returns {string}
 */
export function csv(rows) {
  /** @type {(value: object) => string} */
  const codeOrJson = (value) => ("is_material" in value && "code" in value ? String(value.code) : JSON.stringify(value));
  /** @type {(value: unknown) => string} */
  const plain = (value) => (Array.isArray(value) ? value.map(plain).join(" | ") : value && typeof value === "object" ? codeOrJson(value) : String(value ?? ""));
  /** @type {(value: unknown) => string} */
  const cell = (value) => {
    const text = plain(value);
    const couldRun = /^[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text));
    return typeof value === "number" ? text : `"${couldRun ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  const names = Object.keys(rows[0] ?? {});
  return [names, ...rows.map((row) => names.map((name) => row[name]))].map((line) => `${line.map(cell).join(",")}\r\n`).join("");
}

/**
 * @param {string} name
 * @param {string} text
 * @returns {void}
 */
function save(name, text) {
  // Without the byte-order mark, Excel misreads accented names.
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
