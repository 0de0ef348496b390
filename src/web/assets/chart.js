// Plots. Series differ in pattern or label as well as colour.

import { element, number, shape } from "./display.js";

/** @import { Content } from "./display.js" */
/** @typedef {{estimate: number | null, lower: number | null, upper: number | null}} Interval */
/** @typedef {(value: number) => string} Format */

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [320, 150, 50, 306, 8, 128];
const DAY = 86_400_000;

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (SVGElement | string)[]) => SVGElement} */
const draw = (tag, attributes, ...children) => {
  const made = shape(tag, Object.fromEntries(Object.entries(attributes).map(([name, value]) => [name, String(value)])));
  made.append(...children);
  return made;
};

/** @type {(time: number) => string} */
const dayName = (time) => new Date(time).toLocaleDateString("en-US", { month: "short", day: "numeric", timeZone: "UTC" });

/**
 * Values through time: a line in a band, or with `barDays`, bars of that width with whiskers.
 * @param {string} title
 * @param {(Interval & {day: string})[]} points
 * @param {Format} format
 * @param {number} [barDays]
 * @returns {HTMLElement}
 */
export function overTime(title, points, format, barDays = 0) {
  const known = points.flatMap(({ day, estimate, lower, upper }) =>
    estimate === null ? [] : [{ day, time: Date.parse(day), estimate, lower: lower ?? estimate, upper: upper ?? estimate }],
  );
  const margin = (barDays || (known.length === 1 ? 2 : 0)) * DAY * 0.6;
  const [first, last] = [Math.min(...known.map(({ time }) => time)) - margin, Math.max(...known.map(({ time }) => time)) + margin];
  // One early, wild interval must not flatten the rest.
  const most = Math.min(Math.max(...known.map(({ upper }) => upper)), 2 * Math.max(...known.map(({ estimate }) => estimate), known.at(-1)?.upper ?? 0)) || 1;
  const unit = 10 ** Math.floor(Math.log10(most / 4));
  const step = Math.max(([1, 2, 5].find((size) => size * unit >= most / 4) ?? 10) * unit, format === number ? 1 : 0.01);
  const ticks = Array.from({ length: Math.ceil(most / step - 1e-9) + 1 }, (_, index) => index * step);
  /** @type {(time: number) => number} */
  const x = (time) => LEFT + ((RIGHT - LEFT) * (time - first)) / (last - first);
  /** @type {(value: number) => number} */
  const y = (value) => BOTTOM - (BOTTOM - TOP) * Math.min(1, Math.max(0, value / (ticks.at(-1) ?? 1)));
  const readings = known.map(({ day, estimate, lower, upper }) => `${day}: ${format(estimate)}${lower < upper ? ` (${format(lower)} – ${format(upper)})` : ""}`);
  const plot = draw("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${title}. ${readings.join("; ")}` });
  for (const tick of ticks) {
    plot.append(draw("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(tick), y2: y(tick) }), draw("text", { x: LEFT - 5, y: y(tick) + 4, "text-anchor": "end" }, format(tick)));
  }
  const labelled = new Set([first + margin, Math.round((first + last) / 2 / DAY) * DAY, last - margin]);
  for (const time of labelled) plot.append(draw("text", { x: Math.min(x(time), WIDTH - 20), y: HEIGHT - 6, "text-anchor": "middle" }, dayName(time)));
  if (!barDays) {
    const band = [...known.map(({ time, upper }) => `${x(time)},${y(upper)}`), ...known.toReversed().map(({ time, lower }) => `${x(time)},${y(lower)}`)];
    plot.append(draw("polygon", { class: "band", points: band.join(" ") }), draw("polyline", { points: known.map(({ time, estimate }) => `${x(time)},${y(estimate)}`).join(" ") }));
  }
  const width = Math.max(1, 0.8 * (x(first + barDays * DAY) - LEFT));
  known.forEach(({ time, estimate, lower, upper }, index) => {
    const note = draw("title", {}, readings[index]);
    plot.append(barDays ? draw("rect", { x: x(time) - width / 2, y: y(estimate), width, height: BOTTOM - y(estimate) }, note) : draw("circle", { cx: x(time), cy: y(estimate), r: 2.5 }, note));
    if (barDays || known.length === 1) plot.append(draw("line", { class: "whisker", x1: x(time), x2: x(time), y1: y(lower), y2: y(upper) }));
  });
  return element("figure", {}, element("figcaption", {}, title), plot);
}

/**
 * Bars on one scale, in groups, each with its interval and its figure.
 * @param {{group: string, label: string, result: Interval, figure: Content, isHollow?: boolean}[]} items
 * @param {number} [scale]
 * @returns {HTMLElement}
 */
export function bars(items, scale = Math.max(...items.map(({ result }) => result.upper ?? 0)) || 1) {
  /** @type {(value: number | null) => string} */
  const at = (value) => `${(100 * Math.max(0, value ?? 0)) / scale}%`;
  const lines = items.flatMap(({ group, label, result, figure, isHollow }, index) => {
    const bar = draw(
      "svg",
      { "aria-hidden": "true" },
      draw("rect", { class: isHollow ? "hollow" : "", y: 2, height: 12, width: at(result.estimate) }),
      draw("line", { class: "whisker", x1: at(result.lower), x2: at(result.upper), y1: 8, y2: 8 }),
    );
    const heading = group && group !== items[index - 1]?.group ? element("h4", {}, group) : null;
    return [heading, element("span", {}, label), bar, element("span", { class: "number" }, figure)];
  });
  return element("div", { class: "bars" }, ...lines);
}

/**
 * A strip for each array, with a gap where it was out.
 * @param {{label: string, from: string, to: string, outages: {from: string, to: string | null, antenna: string | null}[]}[]} arrays
 * @returns {Content[]}
 */
export function uptime(arrays) {
  /** @type {(text: string) => number} */
  const time = (text) => Date.parse(`${text}Z`);
  const [first, last] = [Math.min(...arrays.map(({ from }) => time(from))), Math.max(...arrays.map(({ to }) => time(to)))];
  /** @type {(from: number, to: number, style: string, note: string) => SVGElement} */
  const stretch = (from, to, style, note) => {
    const [x, width] = [from - first, to - from].map((span) => (100 * span) / (last - first || 1));
    return draw("rect", { class: style, x: `${x}%`, width: `${Math.max(width, 0.4)}%`, y: 2, height: 12 }, draw("title", {}, note));
  };
  const lines = arrays.flatMap(({ label, from, to, outages }) => {
    const gaps = outages.map((outage) => ({ ...outage, start: Math.max(time(outage.from), time(from)), end: time(outage.to ?? to) })).filter(({ start, end }) => end >= start);
    let [out, reached] = [0, -Infinity];
    for (const { start, end } of gaps.toSorted((one, other) => one.start - other.start)) {
      out += Math.max(0, end - Math.max(start, reached));
      reached = Math.max(reached, end);
    }
    const marks = gaps.map((gap) => stretch(gap.start, gap.end, "hollow", `${gap.antenna ?? "all"} out from ${gap.from} to ${gap.to ?? "now"}`));
    const strip = draw("svg", { "aria-hidden": "true" }, stretch(time(from), time(to), "", `${from} to ${to}`), ...marks);
    return [element("span", {}, label), strip, element("span", { class: "number" }, gaps.length === 0 ? "no outage" : `${number(out / 3_600_000)} h out`)];
  });
  const span = element("p", { class: "hint" }, `From ${new Date(first).toISOString().slice(0, 10)} to ${new Date(last).toISOString().slice(0, 10)}.`);
  return [element("div", { class: "bars" }, ...lines), span];
}
