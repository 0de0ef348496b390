// Plots. Series differ in pattern or label as well as colour.

import { dayName, element, number, shape } from "./display.js";

/** @import { Content } from "./display.js" */
/** @typedef {{estimate: number | null, lower: number | null, upper: number | null}} Interval */
/** @typedef {(value: number) => string} Format */
/** @typedef {[number, number]} Point A time and a value. */

export const DAY = 86_400_000;
/** In pixels. */
const [LETTER_WIDTH, ROOM_FOR_A_DATE] = [7, 75];

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (SVGElement | string)[]) => SVGElement} */
export const draw = (tag, attributes, ...children) => {
  const made = shape(tag, Object.fromEntries(Object.entries(attributes).map(([name, value]) => [name, String(value)])));
  made.append(...children);
  return made;
};

/** @type {(time: number) => string} */
const nameOf = (time) => {
  const day = new Date(time).toISOString().slice(0, 10);
  return dayName(day, day);
};

/** Axes of time and of a value, and the marks that go on them. What lies outside them is not drawn. */
export class Frame {
  /**
   * @param {number[]} size Its width and height.
   * @param {number[]} times The first and last.
   * @param {number[]} values The least and most.
   * @param {Format} format
   * @param {string} summary For those who cannot see it.
   */
  constructor([width, height], [first, last], [least, most], format, summary) {
    const rough = (most - least || 1) / (height > 200 ? 6 : 4);
    const unit = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max(([1, 2, 5].find((size) => size * unit >= rough) ?? 10) * unit, format === number ? 1 : 0.01);
    const lowest = Math.floor(least / step);
    const ticks = Array.from({ length: Math.max(2, Math.ceil(most / step - 1e-9) - lowest + 1) }, (_, place) => (lowest + place) * step);
    this.first = first;
    this.last = last;
    this.least = ticks[0];
    this.most = ticks[ticks.length - 1];
    this.left = 14 + LETTER_WIDTH * Math.max(...ticks.map((tick) => format(tick).length));
    this.right = width - 8;
    this.top = 8;
    this.bottom = height - 22;
    this.width = width;
    this.plot = draw("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, width, role: "img", "aria-label": summary });
    for (const tick of ticks) {
      const y = this.y(tick);
      this.plot.append(draw("line", { class: "grid", x1: this.left, x2: this.right, y1: y, y2: y }), draw("text", { x: this.left - 5, y: y + 4, "text-anchor": "end" }, format(tick)));
    }
    const daysApart = Math.ceil((last - first) / DAY / Math.floor((this.right - this.left) / ROOM_FOR_A_DATE));
    const apart = DAY * ([1, 2, 7, 14].find((days) => days >= daysApart) ?? 7 * Math.ceil(daysApart / 7));
    for (let time = Math.ceil(first / DAY) * DAY; time <= last; time += apart) {
      const x = this.x(time);
      if (x > 22 && x < width - 22) this.plot.append(draw("text", { x, y: height - 5, "text-anchor": "middle" }, nameOf(time)));
    }
    const area = { x: this.left, y: this.top - 4, width: this.right - this.left + 6, height: this.bottom - this.top + 8 };
    this.marks = draw("svg", { ...area, viewBox: Object.values(area).join(" ") });
    this.plot.append(this.marks);
  }

  /** @type {(time: number) => number} */
  x = (time) => this.left + ((this.right - this.left) * (time - this.first)) / (this.last - this.first);

  /** @type {(value: number) => number} */
  y = (value) => this.bottom - ((this.bottom - this.top) * (value - this.least)) / (this.most - this.least);

  /** @type {(points: Point[]) => string} */
  path = (points) => points.map(([time, value]) => `${this.x(time).toFixed(1)},${this.y(value).toFixed(1)}`).join(" ");

  /** @type {(style: string, points: Point[], note?: string) => void} */
  line = (style, points, note) => this.marks.append(draw("polyline", { class: style, points: this.path(points) }, ...(note ? [draw("title", {}, note)] : [])));

  /** @type {(style: string, lower: Point[], upper: Point[]) => void} */
  band = (style, lower, upper) => this.marks.append(draw("polygon", { class: style, points: this.path([...upper, ...lower.toReversed()]) }));

  /** @type {(style: string, lower: number, upper: number) => void} */
  level = (style, lower, upper) =>
    this.marks.append(draw("rect", { class: style, x: this.left, width: this.right - this.left, y: this.y(upper), height: Math.max(0.5, this.y(lower) - this.y(upper)) }));

  /** @type {(time: number, value: Interval, note: string, hasWhisker: boolean) => void} */
  point = (time, { estimate, lower, upper }, note, hasWhisker) => {
    const x = this.x(time);
    if (hasWhisker && lower !== null && upper !== null) this.marks.append(draw("line", { class: "whisker", x1: x, x2: x, y1: this.y(lower), y2: this.y(upper) }));
    this.marks.append(draw("circle", { cx: x, cy: this.y(estimate ?? 0), r: 3 }, draw("title", {}, note)));
  };

  /**
   * A line of text that reads out the day under the pointer.
   * @param {(time: number) => string[]} read
   * @returns {HTMLElement}
   */
  readout(read) {
    const text = element("p", { class: "readout" });
    this.plot.addEventListener("pointermove", ({ clientX }) => {
      const box = this.plot.getBoundingClientRect();
      const across = (((clientX - box.left) * this.width) / box.width - this.left) / (this.right - this.left);
      const time = Math.round((this.first + across * (this.last - this.first)) / DAY) * DAY;
      const parts = read(time).filter(Boolean);
      text.textContent = parts.length > 0 ? `${nameOf(time)}: ${parts.join("; ")}` : "";
    });
    return text;
  }
}

/**
 * Values through time: a line in a band, or with `barDays`, bars of that width.
 * @param {string} title
 * @param {(Interval & {day: string})[]} points
 * @param {Format} format
 * @param {{barDays?: number, size?: number[], goal?: number[], truth?: number | null}} options
 * @returns {HTMLElement}
 */
export function overTime(title, points, format, { barDays = 0, size = [320, 150], goal = [], truth = null }) {
  const known = points.flatMap(({ day, estimate, lower, upper }) =>
    estimate === null ? [] : [{ day, time: Date.parse(day), estimate, lower: lower ?? estimate, upper: upper ?? estimate }],
  );
  const margin = (barDays || 2) * DAY * 0.6;
  const times = [Math.min(...known.map(({ time }) => time)) - margin, Math.max(...known.map(({ time }) => time)) + margin];
  // One early, wild interval must not flatten the rest.
  const most = Math.min(Math.max(...known.map(({ upper }) => upper)), 2 * Math.max(...known.map(({ estimate }) => estimate), known.at(-1)?.upper ?? 0));
  const readings = known.map(({ day, estimate, lower, upper }) => `${day}: ${format(estimate)}${lower < upper ? ` (${format(lower)} – ${format(upper)})` : ""}`);
  const frame = new Frame(size, times, [0, Math.max(most, truth ?? 0, ...goal)], format, `${title}. ${readings.join("; ")}`);
  /** @type {(figure: "estimate" | "lower" | "upper") => Point[]} */
  const series = (figure) => known.map((point) => [point.time, point[figure]]);
  if (goal.length > 0) frame.level("goal", goal[0], goal[1]);
  if (barDays) {
    const width = Math.max(1, 0.8 * (frame.x(times[0] + barDays * DAY) - frame.left));
    known.forEach(({ time, estimate }, place) => {
      const bar = { class: "bar", x: frame.x(time) - width / 2, y: frame.y(estimate), width, height: frame.bottom - frame.y(estimate) };
      frame.marks.append(draw("rect", bar, draw("title", {}, readings[place])));
    });
  } else {
    frame.band("band", series("lower"), series("upper"));
    frame.line("run", series("estimate"));
    known.forEach((point, place) => frame.point(point.time, point, readings[place], known.length === 1));
  }
  if (truth !== null) frame.level("truth", truth, truth);
  return element("figure", {}, element("figcaption", {}, title), frame.plot);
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
    const heading = group && group !== items[index - 1]?.group ? element("h3", {}, group) : null;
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
