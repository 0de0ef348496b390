// A run through its season: by day and to date, against past years, the goal and the forecast.

import { DAY, Frame, draw } from "./chart.js";
import { dayName, element, number } from "./display.js";

/** @import { Forecast, Site, Step } from "./api.js" */

/** @typedef {[number, number]} Point A time and a number of fish. */

const HEIGHT = 300;

/** @type {(step: Step) => number} */
const daysOf = (step) => (Date.parse(step.last) - Date.parse(step.first)) / DAY + 1;

/** @type {(first: string, values: number[]) => Point[]} */
const fromDay = (first, values) => values.map((fish, day) => [Date.parse(first) + day * DAY, fish]);

/** @type {(points: Point[], time: number) => number | undefined} */
const valueAt = (points, time) => points.find(([own]) => own === time)?.[1];

/** @type {(...entries: [string, string, unknown][]) => HTMLElement} Those whose third part holds. */
const legend = (...entries) =>
  element("p", { class: "legend" }, ...entries.filter(([, , isShown]) => isShown).map(([style, name]) => element("span", { class: `key ${style}` }, name)));

/**
 * @param {Site} site
 * @returns {number[]} The times that both plots span.
 */
function timesOf({ steps, past, fan }) {
  const ofPast = past ? [0, past.mean_so_far.length - 1].map((day) => Date.parse(past.first) + day * DAY) : [];
  const times = [...steps.flatMap(({ first, last }) => [first, last]), ...fan.map(({ day }) => day)].map(Date.parse).concat(ofPast);
  return [Math.min(...times) - DAY, Math.max(...times) + DAY];
}

/**
 * @param {Forecast | null} row
 * @returns {number[]} The two ends of its goal or quota, if it has one.
 */
export function goalOf(row) {
  const lower = row?.goal_lower ?? row?.quota;
  return lower ? [lower, row?.goal_upper ?? lower] : [];
}

/**
 * @param {Site} site
 * @param {number} width
 * @param {number | null} truth
 * @returns {HTMLElement}
 */
export function toDatePlot(site, width, truth) {
  const { steps, past, fan, fish } = site;
  let sum = 0;
  /** @type {Point[]} */
  const run = steps.map((step) => [Date.parse(step.last), (sum += step.fish)]);
  const [mean, goal] = [past ? fromDay(past.first, past.mean_so_far) : [], goalOf(site.forecast)];
  /** @type {(limit: "lower" | "lower_80" | "median" | "upper_80" | "upper") => Point[]} */
  const ofFan = (limit) => fan.map((point) => [Date.parse(point.day), point[limit]]);
  // One very large past year must not flatten this one.
  const wanted = Math.max(...run.map(([, own]) => own), fish?.upper ?? 0, fan.at(-1)?.upper_80 ?? 0, mean.at(-1)?.[1] ?? 0, truth ?? 0, ...goal);
  const most = Math.max(wanted, Math.min(1.4 * wanted, Math.max(fan.at(-1)?.upper ?? 0, ...(past?.years.map((year) => year.fish) ?? []))));
  const summary = `Fish to date: ${number(sum)}${fan.length > 0 ? `, with ${number(fan.at(-1)?.median ?? null)} forecast` : ""}.`;
  const frame = new Frame([width, HEIGHT], timesOf(site), [0, most], number, summary);

  if (goal.length > 0) frame.level("goal", goal[0], goal[1]);
  for (const year of past?.years ?? []) frame.line("past-year", fromDay(past?.first ?? "", year.so_far), `${year.year}: ${number(year.fish)}`);
  frame.band("band", ofFan("lower"), ofFan("upper"));
  frame.band("band", ofFan("lower_80"), ofFan("upper_80"));
  frame.line("past-mean", mean);
  frame.line("forecast", ofFan("median"));
  run.slice(1).forEach((point, before) => frame.line(steps[before + 1].is_filled ? "filled" : "run", [run[before], point]));
  const end = run.at(-1);
  if (end && fish) frame.point(end[0], { ...fish, estimate: end[1] }, `${fish.through}: ${number(end[1])}`, true);
  if (truth !== null) frame.level("truth", truth, truth);

  const readout = frame.readout((time) => {
    const ahead = fan.find((point) => Date.parse(point.day) >= time);
    const own = valueAt(run, time);
    return [
      own === undefined ? "" : `this year ${number(own)}`,
      ahead && time > (end?.[0] ?? 0) ? `forecast by ${dayName(ahead.day, ahead.day)} ${number(ahead.median)} (${number(ahead.lower_80)} – ${number(ahead.upper_80)})` : "",
      valueAt(mean, time) === undefined ? "" : `past mean ${number(valueAt(mean, time) ?? null)}`,
    ];
  });
  const years = past ? `${past.years[0].year}–${past.years.at(-1)?.year}` : "";
  const key = legend(
    ["run", "this year", run.length > 0],
    ["filled", "not counted", steps.some((step) => step.is_filled)],
    ["band", "forecast, 80% and 95%", fan.length > 0],
    ["past-mean", `mean of ${years}`, past],
    ["past-year", "each of those years", past],
    ["goal", site.forecast?.goal_lower ? "goal" : "quota", goal.length > 0],
    ["truth", "the truth", truth !== null],
  );
  return element("figure", {}, element("figcaption", {}, "Fish to date"), frame.plot, key, readout);
}

/**
 * A day that was not counted has no bar, whatever was filled in for it.
 * @param {Site} site
 * @param {number} width
 * @returns {HTMLElement}
 */
export function dailyPlot(site, width) {
  const { steps, past } = site;
  const mean = past ? fromDay(past.first, past.mean_so_far.map((fish, day, all) => fish - all[Math.max(0, day - 1)])).slice(1) : [];
  const rates = steps.map((step) => (step.is_filled ? 0 : step.fish / daysOf(step)));
  const extent = [Math.min(0, ...rates), Math.max(...rates, ...mean.map(([, fish]) => fish))];
  const frame = new Frame([width, HEIGHT], timesOf(site), extent, number, `Fish a day, with at most ${number(Math.max(0, ...rates))} this year.`);
  steps.forEach((step, place) => {
    const [from, to] = [Date.parse(step.first) - DAY / 2, Date.parse(step.last) + DAY / 2].map((time) => frame.x(time));
    const [top, bottom] = step.is_filled ? [frame.top, frame.bottom] : [Math.max(rates[place], 0), Math.min(rates[place], 0)].map((fish) => frame.y(fish));
    const inset = to - from > 4 && !step.is_filled ? 0.5 : 0;
    frame.marks.append(draw("rect", { class: step.is_filled ? "gap" : "bar", x: from + inset, width: to - from - 2 * inset, y: top, height: Math.max(bottom - top, 1) }));
  });
  frame.line("past-mean", mean);
  const readout = frame.readout((time) => {
    const step = steps.find(({ first, last }) => Date.parse(first) <= time && time <= Date.parse(last));
    const own = step && (step.is_filled ? `not counted; ${number(step.fish)} filled in` : `${number(step.fish)} fish${daysOf(step) > 1 ? ` in ${daysOf(step)} days` : ""}`);
    return [own ?? "", valueAt(mean, time) === undefined ? "" : `past mean ${number(valueAt(mean, time) ?? null)}`];
  });
  const isDaily = steps.every((step) => step.first === step.last);
  const key = legend(
    ["bar", isDaily ? "this year" : "this year, as the mean of each period", steps.length > 0],
    ["gap", "not counted", steps.some((step) => step.is_filled)],
    ["past-mean", "mean of past years", past],
  );
  return element("figure", {}, element("figcaption", {}, "Fish a day"), frame.plot, key, readout);
}
