// The diagram of a river of PIT sites: the fish past each, and how well and when its arrays worked.

import { get } from "./api.js";
import { element, number, percent } from "./display.js";
import { link, range } from "./estimates.js";

/** @import { Row } from "./api.js" */
/** @import { Content } from "./display.js" */

/** @returns {Promise<Content[]>} */
export async function riverDiagrams() {
  /** @type {[Row[], Row[]]} */
  const [sites, arrays] = await Promise.all([get("estimates/network", { by: "site", quantity: "fish" }), get("estimates/arrays")]);
  return [...Map.groupBy(sites, (row) => row.species)].flatMap(([species, own]) => {
    const ofSpecies = arrays.filter((row) => !row.species || !species || row.species === species);
    const roots = own.filter((row) => !row.parent).map((root) => branch(root, own, ofSpecies, root.estimate ?? 0));
    return [element("div", { class: "wide" }, species ? element("h3", {}, String(species)) : null, element("ul", { class: "river" }, ...roots))];
  });
}

/**
 * One site, with the sites upstream of it.
 * @param {Row} site
 * @param {Row[]} sites
 * @param {Row[]} arrays
 * @param {number} total The fish at the root.
 * @returns {HTMLElement}
 */
function branch(site, sites, arrays, total) {
  const bar = element("meter", { max: String(total || 1), value: String(site.estimate ?? 0), "aria-hidden": "true" });
  const fish = site.estimate === null ? `${number(Number(site.tags))} tags` : `${number(site.estimate)} fish`;
  const notes = { title: site.warnings.join("\n") };
  const isMinimum = site.warnings.some((warning) => warning.includes("are a minimum"));
  const status = site.status === "complete" ? null : element("span", { class: `badge ${site.status}`, ...notes }, isMinimum ? "minimum" : site.status);
  const interval = site.estimate === null ? null : element("small", {}, range("network", site));
  const own = arrays.filter((row) => row.site === site.site).map(array);
  const line = element("div", {}, element("b", {}, String(site.site)), bar, element("span", { class: "status" }, link("network", site, fish), " ", interval, " ", status), element("small", {}, ...own));
  const above = sites.filter((row) => row.parent === site.site).map((row) => branch(row, sites, arrays, total));
  return element("li", {}, line, above.length > 0 ? element("ul", {}, ...above) : null);
}

/**
 * @param {Row} row
 * @returns {HTMLElement}
 */
function array(row) {
  const outages = Array.isArray(row.outages) ? row.outages.length : 0;
  const efficiency = row.estimate === null ? (row.tags ? "efficiency unknown" : "no reads") : `reads ${percent(row.estimate, 0)}`;
  const gaps = outages > 0 ? `, ${outages} ${outages === 1 ? "outage" : "outages"}` : "";
  return element("span", { class: "array", title: row.warnings.join("\n") }, `${row.array === "all" ? "" : `${row.array}: `}${efficiency}${gaps}`);
}
