// Why a number is what it is: its formula, what makes it unsure, and the counts and records behind it.

import { get } from "./api.js";
import { bars } from "./chart.js";
import { countsBehind } from "./counts.js";
import { element, number, percent, table } from "./display.js";
import { figure, range, title } from "./estimates.js";

/** @import { Row, Uncertainty } from "./api.js" */
/** @import { Content } from "./display.js" */

const MOST_PROSPECTS = 5;

/** @type {Record<string, string>} */
const SOURCES = { tagging: "fish tagged", sampling: "fish examined", lab: "heads read", total: "the total", samples: "tags and ages" };

/** The keys that pick out strata and tags. Production rests on every stratum. */
const FOR_COUNTS = ["species", "run", "agency", "fishery", "year", "watershed", "location", "stratum", "case", "rearing", "stock", "hatchery", "brood_year", "age", "tag_code"];

/**
 * @param {Record<string, string>} selected The table, and the keys of the row.
 * @returns {Promise<Content[]>}
 */
export async function whyThisNumber({ table: name = "contributions", ...keys }) {
  const by = Object.keys(keys).filter((key) => key !== "quantity").join(",");
  const forCounts = Object.entries(keys).filter(([key]) => (name === "production" ? ["species", "year"] : FOR_COUNTS).includes(key));
  /** @type {[Row[], Uncertainty, Content[]]} */
  const [[row], uncertainty, counts] = await Promise.all([
    get(`estimates/${name}`, { ...keys, by }),
    get(`uncertainty/${name}`, { ...keys, by }),
    ["arrays", "network", "survival", "cohorts"].includes(name) ? [] : countsBehind(Object.fromEntries(forCounts)),
  ]);
  if (!row) return counts;
  const value = row.estimate === null ? "no estimate" : `${figure(name, row, row.estimate)} (${range(name, row)})`;
  return [
    element("p", { class: "common" }, title(row)),
    element("p", { class: "big" }, `${String(row.quantity ?? name).replaceAll("_", " ")}: ${value}`),
    element("p", { class: "formula" }, formula(name, row)),
    element("ul", { class: "notes" }, ...[`${row.status}${row.through ? `, through ${row.through}` : ""}; ${row.method}`, ...row.warnings].map((note) => element("li", {}, note))),
    ...(row.estimate === null ? [] : sources(uncertainty)),
    counts.length > 0 ? element("h3", {}, "The counts and records") : null,
    ...counts,
  ];
}

/**
 * @param {string} name
 * @param {Row} row
 * @returns {string}
 */
function formula(name, row) {
  /** @type {(value: unknown) => string} */
  const shown = (value) => (typeof value === "number" ? number(value) : "?");
  const [estimate, total] = [row.estimate ?? NaN, Number(row.total ?? NaN)];
  const isKnown = Number.isFinite(estimate + total);
  switch (name === "origin" ? row.quantity : name) {
    case "hatchery_share":
      return `Hatchery fish / all fish${isKnown ? ` = ${shown(estimate * total)} / ${shown(total)}` : ""}.`;
    case "wild_fish":
      return `All fish − hatchery fish${isKnown ? ` = ${shown(total)} − ${shown(total - estimate)}` : ""}.`;
    case "hatchery_fish":
    case "contributions":
      return `The sum over ${shown(row.tags ?? row.hatchery_tags)} tags of their stratum's expansion / their group's tagged fraction.`;
    case "expansions":
      return "Total / fish examined × heads taken / heads processed × tags found / tags read.";
    case "arrays":
      return `Tags read / tags known to have passed = ${shown(row.tags_both)} / ${shown(row.tags_known_passed)}.`;
    case "network":
      return `From the paths of all the tags that passed the root, allowing for those missed. ${shown(row.tags)} were seen.`;
    case "survival":
      return `Of ${shown(row.tags_leaving)} tags that left, with ${shown(row.tags)} seen here. Of those ${shown(row.seen_again)} were seen later, as were ${shown(row.missed)} that it missed.`;
    case "production":
      return row.rearing === "hatchery"
        ? `The sum over ${shown(row.tags)} tags of their stratum's expansion / their group's tagged fraction.`
        : "Wild fish inland are each total less its hatchery fish. At each age, their catch at sea is that × the surrogate's catch / the surrogate's return.";
    case "forecast":
      return `The ${shown(row.so_far)} fish so far, and those still to come as ${shown(row.past_years)} past years suggest.`;
    case "cohorts":
      return "Worked back from the brood's oldest age: its fish caught and come back, with those that died in between.";
    default:
      return "The sum of each stratum's total, found as below. Only a tighter survey can narrow its interval.";
  }
}

/**
 * @param {Uncertainty} uncertainty
 * @returns {Content[]}
 */
function sources({ sources: parts, strata }) {
  if (parts.length === 0) return [];
  const items = parts.map(({ source, share }) => ({ group: "", label: SOURCES[source], result: { estimate: share, lower: null, upper: null }, figure: percent(share, 0) }));
  return [
    element("h3", {}, "What makes it unsure"),
    element("p", { class: "advice" }, `The largest share of its variance: ${parts[0].advice}`),
    bars(items, 1),
    ...(strata.length > 0 ? [element("h3", {}, "Where more sampling would help most"), prospects(strata)] : []),
  ];
}

/**
 * @param {Uncertainty["strata"]} strata
 * @returns {HTMLElement}
 */
export function prospects(strata) {
  return table(
    [
      { title: "stratum", cell: (stratum) => stratum.stratum },
      { title: "examined so far", style: "number", cell: (stratum) => `${number(stratum.examined)} (${percent(stratum.sampled_share, 0)})` },
      { title: "with more fish", style: "number", cell: (stratum) => `+${number(stratum.more_fish)}` },
      { title: "the interval narrows by", style: "number", cell: (stratum) => percent(stratum.se_cut, 1) },
    ],
    strata.slice(0, MOST_PROSPECTS),
  );
}
