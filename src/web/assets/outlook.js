// One site's figures in words, the same on Today and on its own page.

import { counted, dayName, element, number, percent, shape, words } from "./display.js";
import { doubts, link, range } from "./estimates.js";

/** @import { Forecast, Line, Row } from "./api.js" */
/** @import { Content } from "./display.js" */

/** @type {Record<string, string>} */
const VERDICTS = { met: "Goal met", missed: "Goal missed", exceeded: "Above the goal range", reached: "Goal reached" };

/** @type {(...parts: Content[]) => HTMLElement} */
const small = (...parts) => element("small", {}, ...parts);

/** @type {(text: string, isUrgent: boolean) => HTMLElement} */
const strong = (text, isUrgent) => element("b", { class: isUrgent ? "urgent" : "" }, text);

/**
 * No forecast is sure enough for 0% or 100%.
 * @param {number} share
 * @returns {string}
 */
export function chance(share) {
  return share < 0.01 ? "under 1%" : share > 0.99 ? "over 99%" : percent(share, 0);
}

/** @type {(share: number) => string} A quota is not shown as taken until it is. */
const taken = (share) => `${number(Math.floor(100 * share + 1e-9))}%`;

/**
 * Every live estimate is of an open run, so that is told apart from anything worse.
 * @param {Row} row
 * @returns {HTMLElement}
 */
export function badge(row) {
  const isOnlyOpen = row.status === "provisional" && doubts(row).length === 0;
  const [style, text] = isOnlyOpen ? ["open", "under way"] : [row.status, row.status];
  return element("span", { class: `badge ${style}`, title: row.warnings.join("\n") }, text);
}

/** @type {(row: Row) => Content} */
const ifDoubted = (row) => (doubts(row).length > 0 ? small(badge(row)) : null);

/**
 * @param {Line} line
 * @param {string} today
 * @returns {Content[]}
 */
export function dataThrough({ fish, silent_days: silence }, today) {
  if (!fish?.through) return [];
  return [dayName(fish.through, today), silence ? small(strong(`silent for ${counted(silence, "day", "days")}`, true)) : null];
}

/**
 * @param {Line} line
 * @param {string} today
 * @returns {Content[]}
 */
export function latest({ latest: step }, today) {
  if (!step) return [];
  const ago = (Date.parse(today) - Date.parse(step.last)) / 86_400_000;
  const day = ["today", "yesterday"][ago] ?? dayName(step.last, today);
  return [number(step.fish), small(step.first === step.last ? day : `${dayName(step.first, step.last)} – ${dayName(step.last, step.last)}`)];
}

/**
 * @param {Line} line
 * @param {number} target The CV that is aimed for.
 * @returns {Content[]}
 */
export function toDate({ fish, meets_target: isMet }, target) {
  if (!fish) return [small("no records yet")];
  if (fish.estimate === null) return [link("abundance", fish, "no estimate"), small(badge(fish))];
  const precision = isMet === null ? null : small(`CV ${percent(fish.cv, 0)}, ${isMet ? "meets" : "misses"} the ${percent(target, 0)} target`);
  const quantity = fish.quantity === "fish" ? null : small(words(String(fish.quantity)));
  return [link("abundance", fish, number(fish.estimate)), quantity, small(range("abundance", fish)), precision, small(badge(fish))];
}

/**
 * @param {Line} line
 * @returns {Content[]}
 */
export function hatchery({ hatchery_share: share }) {
  if (!share) return [];
  if (share.estimate === null) return [small(link("origin", share, share.status === "waiting" ? "waiting" : "unknown"))];
  const interval = share.lower === share.upper ? range("origin", share) : `${percent(share.lower, 0)} – ${percent(share.upper, 0)}`;
  return [link("origin", share, percent(share.estimate, 0)), small(interval), ifDoubted(share)];
}

/**
 * @param {Forecast} row
 * @returns {string}
 */
export function timing({ days_late: days, days_late_lower: lower, days_late_upper: upper }) {
  if (days === null || lower === null || upper === null) return "";
  const size = `${counted(Math.round(Math.abs(days)), "day", "days")} ${days < 0 ? "early" : "late"}`;
  return Math.abs(days) < 1.5 ? "about on time" : lower < 0 && upper > 0 ? `perhaps ${size}` : size;
}

/**
 * @param {Line} line
 * @returns {Content[]}
 */
export function forecast({ forecast: row, fish }) {
  if (!row) return [];
  if (row.lower_80 === null) {
    const hasGoal = row.goal_lower !== null || row.quota !== null;
    const isOver = row.estimate !== null;
    return hasGoal || row.preseason ? [small(isOver ? "the run is over" : row.preseason ? `pre-season ${number(row.preseason)}` : "needs 3 past years")] : [];
  }
  const when = fish?.estimate === null || !fish ? "before any counts" : timing(row);
  return [strong(number(row.estimate), false), small(`${number(row.lower_80)} – ${number(row.upper_80)}`), small(when), ifDoubted(row)];
}

/**
 * @param {Line} line
 * @returns {Content[]}
 */
export function goal({ forecast: row }) {
  if (!row) return [];
  /** @type {(name: string, amount: string) => Content[]} */
  const named = (name, amount) => (amount ? [element("div", {}, amount, small(name))] : []);
  return [
    ...named("goal", row.goal_upper === null ? number(row.goal_lower) : `${number(row.goal_lower)} – ${number(row.goal_upper)}`),
    ...named("quota", number(row.quota)),
    ...named("wild release limit", number(row.wild_release_limit)),
  ];
}

/**
 * @param {Line} line
 * @param {string} today
 * @returns {Content[]}
 */
export function standing({ forecast: row }, today) {
  if (!row) return [];
  return [...ofGoal(row), ...ofQuota(row, today), ...ofReleases(row, today)];
}

/**
 * @param {Forecast} row
 * @returns {Content[]}
 */
function ofGoal(row) {
  const { goal_status: status, chance_of_goal: odds, chance_within_goal: within } = row;
  if (status === null) return [];
  if (status === "in_doubt") return [strong("Cannot say yet", true), small("the estimate is provisional")];
  if (status === "reached" && (row.so_far ?? 0) > (row.goal_upper ?? Infinity)) return [strong(VERDICTS.exceeded, false)];
  if (odds === null) return [small(row.so_far === null || row.goal_lower === null ? "no estimate yet" : `${taken(row.so_far / row.goal_lower)} of the goal so far`)];
  const isSure = odds > 0.99 || odds < 0.01;
  if (status in VERDICTS) return [strong(VERDICTS[status], status === "missed"), isSure ? null : small(`${chance(odds)} chance that it truly was reached`)];
  const above = within !== null && odds - within >= 0.1 ? small(`${chance(odds - within)} chance of going above it`) : null;
  return [strong(`${chance(odds)} chance`, status === "at_risk"), small(status === "at_risk" ? "goal at risk" : "of meeting the goal"), above];
}

/**
 * @param {Forecast} row
 * @param {string} today
 * @returns {Content[]}
 */
function ofQuota({ share_of_quota: share, chance_of_quota: odds, quota_day: day, quota_day_earliest: first, quota_day_latest: last, lower_80 }, today) {
  if (share === null) return [];
  const heading = element("div", {}, strong(`${taken(share)} taken`, share >= 1));
  if (share >= 1) return [heading, day ? small(`reached ${first ? "about" : "by"} ${dayName(day, today)}`) : null];
  if (!day) return [heading, odds === null || lower_80 === null ? null : small(`${chance(odds)} chance of reaching it`)];
  const span = last ? `${dayName(first ?? day, day)} – ${dayName(last, day)}` : `${chance(1 - (odds ?? 0))} chance that it never is`;
  return [heading, small(`likely reached ${dayName(day, today)}`), small(span)];
}

/**
 * @param {Forecast} row
 * @param {string} today
 * @returns {Content[]}
 */
function ofReleases({ wild_released: fish, share_of_release_limit: share, release_limit_day: day, wild_release_limit: limit }, today) {
  if (share === null) return limit === null ? [] : [small("wild releases unknown")];
  const when = day ? `, likely reached ${dayName(day, today)}` : "";
  return [element("div", {}, strong(`${number(fish)} wild released`, share >= 1), small(`${taken(share)} of the limit${when}`))];
}

/**
 * The fish so far as a bar, the forecast's 80% interval as a line, and the goal or quota behind them.
 * @param {Line} line
 * @returns {Content}
 */
export function gauge({ forecast: row }) {
  const lower = row?.goal_lower ?? row?.quota;
  if (!row || !lower) return null;
  const upper = row.goal_upper ?? lower;
  const most = 1.05 * Math.max(upper, row.upper_80 ?? 0, row.so_far ?? 0);
  /** @type {(fish: number) => string} */
  const at = (fish) => `${(100 * Math.max(0, fish)) / most}%`;
  const plot = shape("svg", { class: "gauge", "aria-hidden": "true" });
  plot.append(
    shape("rect", { class: "track", x: "0", width: "100%", y: "5", height: "8" }),
    shape("rect", { class: "so-far", x: "0", width: at(row.so_far ?? 0), y: "5", height: "8" }),
    shape("rect", { class: "goal", x: at(lower), width: at(Math.max(upper - lower, most / 200)), y: "1", height: "16" }),
  );
  if (row.estimate !== null && row.lower_80 !== null && row.upper_80 !== null) {
    plot.append(shape("line", { x1: at(row.lower_80), x2: at(row.upper_80), y1: "9", y2: "9" }), shape("circle", { cx: at(row.estimate), cy: "9", r: "4" }));
  }
  return plot;
}
