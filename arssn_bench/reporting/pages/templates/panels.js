// Draws one panel of a chart, with no library so that the page stays small and works offline. Its looks are set by
// attributes and not by CSS, so that a saved copy keeps them. A span is {low, high, logarithmic}.

const BOX = { width: 370, height: 300, left: 62, right: 356, top: 30, bottom: 256 };
const AREA = { x: BOX.left, y: BOX.top, width: BOX.right - BOX.left, height: BOX.bottom - BOX.top };
const LINE_WIDTH = 1.8;
const HOVER_REACH = 30;
const LEAST_DRAG = 8;
// Matplotlib's markers as polygons: corners, rotation in degrees, radius of every second corner, width.
const MARKERS = {
  o: [16, 0], s: [4, 45], "^": [3, 0], v: [3, 180], "<": [3, 270], ">": [3, 90], D: [4, 0], d: [4, 0, 1, 0.6],
  p: [5, 0], H: [6, 30], "*": [10, 0, 0.45], P: [8, 0, 0.45],
};
const tip = document.querySelector("#tip");

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function addMarker(parent, entry, x, y) {
  const [corners, rotation, inner = 1, width = 1] = MARKERS[entry.marker];
  const points = Array.from({ length: corners }, (_, corner) => {
    const angle = 2 * Math.PI * (corner / corners + rotation / 360);
    const radius = (corners > 10 ? 3.5 : inner < 1 ? 5.6 : 4.5) * (corner % 2 ? inner : 1);
    return [x + width * radius * Math.sin(angle), y - radius * Math.cos(angle)];
  });
  const fill = entry.hollow ? "#ffffff" : entry.colour;
  add(parent, "polygon", { points: pointsText(points), fill, stroke: entry.colour });
}

function stroke(entry) {
  const dashes = entry.dashes.map((length) => length * LINE_WIDTH).join(" ") || "none";
  return { fill: "none", stroke: entry.colour, "stroke-width": LINE_WIDTH * entry.weight, "stroke-dasharray": dashes };
}

// A legend entry's line and marker, 44 units wide, from the point (x, y).
function addSample(parent, entry, x, y) {
  add(parent, "path", { d: `M${x},${y}H${x + 44}`, ...stroke(entry) });
  addMarker(parent, entry, x + 22, y);
}

const addClip = (parent) => add(add(parent, "clipPath", { id: "plot-area" }), "rect", AREA);
const pointsText = (points) => points.map((point) => point.map((value) => +value.toFixed(2))).join(" ");
// Past the digits that the page holds, there is nothing more to see.
const isWideEnough = (low, high) => high - low > 1e-4 * Math.abs(high);
const least = (items, cost) => items.reduce((best, item) => (cost(item) < cost(best) ? item : best), items[0]);
const inView = ({ left, top }) => left >= BOX.left && left <= BOX.right && top >= BOX.top && top <= BOX.bottom;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

function numberText(value, digits) {
  if (value > 1e100) return "∞";
  const rounded = +value.toPrecision(digits);
  return rounded && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6) ? rounded.toExponential() : String(rounded);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function ticksOf({ low, high, logarithmic }, most) {
  if (logarithmic && high > 10 * low) {
    const [first, last] = [Math.log10(low), Math.log10(high)];
    if (last - first > 2) return multiples(Math.ceil((last - first) / most), first, last).map((power) => 10 ** power);
    const steps = multiples(1, first - 1, last).flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power));
    return steps.filter((tick) => tick >= low && tick <= high);
  }
  const decade = 10 ** Math.floor(Math.log10((high - low) / 5));
  return multiples(decade * [1, 2, 5, 10].find((factor) => (high - low) / (factor * decade) <= 5.75), low, high);
}

function scaleOf(span, from, to, mostTicks) {
  const [forward, back] = span.logarithmic ? [Math.log10, (power) => 10 ** power] : [Number, Number];
  const [low, high] = [forward(span.low), forward(span.high)];
  return {
    span,
    ticks: ticksOf(span, mostTicks),
    place: (value) => from + ((forward(value) - low) / (high - low)) * (to - from),
    valueAt: (place) => back(low + ((place - from) / (to - from)) * (high - low)),
  };
}

function wholeSpan(lines, logarithmic) {
  const end = Math.max(0, ...lines.map((line) => line.end)) || 1;
  if (!logarithmic) return { low: 0, high: 1.04 * end, logarithmic };
  return { low: Math.min(end / 10, ...lines.map((line) => line.logStart)), high: 1.3 * end, logarithmic };
}

function drawAxes(svg, title, view, x, y) {
  const middle = { "text-anchor": "middle" };
  for (const tick of y.ticks) {
    add(svg, "path", { d: `M${BOX.left},${y.place(tick)}H${BOX.right}`, stroke: "#e6e6e6" });
    const powers = y.span.logarithmic && y.span.high > 100 * y.span.low;
    const place = { class: "y-tick", x: BOX.left - 5, y: y.place(tick) + 4, "text-anchor": "end" };
    const label = add(svg, "text", place, powers ? "10" : numberText(tick, 6));
    if (powers) add(label, "tspan", { dy: -5, "font-size": 9 }, String(Math.round(Math.log10(tick))).replace("-", "−"));
  }
  for (const tick of x.ticks) {
    add(svg, "path", { d: `M${x.place(tick)},${BOX.top}V${BOX.bottom}`, stroke: "#e6e6e6" });
    add(svg, "text", { class: "x-tick", x: x.place(tick), y: BOX.bottom + 15, ...middle }, numberText(tick, 6));
  }
  add(svg, "path", { d: `M${BOX.left},${BOX.top}V${BOX.bottom}H${BOX.right}`, fill: "none", stroke: "#222222" });
  const centre = (BOX.left + BOX.right) / 2;
  const xLabel = view.xLabel + (x.span.logarithmic ? " (log scale)" : "");
  add(svg, "text", { x: centre, y: 18, "font-size": 14, ...middle }, title);
  add(svg, "text", { class: "x-label", x: centre, y: BOX.bottom + 33, ...middle }, xLabel);
  const upright = `translate(12,${(BOX.top + BOX.bottom) / 2}) rotate(-90)`;
  add(svg, "text", { class: "y-label", transform: upright, ...middle }, view.yLabel);
}

// A level line for the target, and for each error at which a claim was judged.
function drawLevels(svg, x, y, target, judged) {
  const errors = [...new Set([target, ...judged.map((one) => one.error)])];
  errors.filter((error) => error && y.place(error) >= BOX.top).forEach((error, index) => {
    const claims = [...new Set(judged.filter((one) => one.error === error).map((one) => one.claim))].join(" and ");
    const text = [error === target && "target", claims && `claim ${claims} judged at`].filter(Boolean).join(", ");
    const [top, colour] = [y.place(error), claims ? "#000000" : "#666666"];
    const level = add(svg, "g", { class: claims ? "level judged" : "level", fill: colour, "font-size": 10 });
    const look = { stroke: colour, "stroke-dasharray": claims ? "5 3" : "none" };
    if (top <= BOX.bottom) add(level, "path", { d: `M${BOX.left},${top}H${BOX.right}`, ...look });
    // The labels take turns at the two ends, from the one where fewer curves arrive.
    const end = (index + x.span.logarithmic) % 2 ? { x: BOX.left + 4 } : { x: BOX.right, "text-anchor": "end" };
    const place = { ...end, y: Math.min(top, BOX.bottom) + (top > BOX.bottom - 12 ? -3 : 11) };
    add(level, "text", place, `${text} ${error.toExponential(1).replace(".0", "")}${top > BOX.bottom ? " ↓" : ""}`);
  });
}

// Returns the line's points, each with its place on the panel.
function drawLine(svg, line, entry, x, y) {
  // A logarithmic axis has no place for x = 0, and a diverged run is at no height that can be drawn.
  const pointsOf = (values) =>
    values
      .map((value, index) => ({ left: x.place(line.x[index]), top: clamp(y.place(value), -1e6, 1e6), index }))
      .filter(({ left }) => isFinite(left));
  const outline = (points) => pointsText(points.map(({ left, top }) => [left, top]));
  const group = add(svg, "g", { class: "line", "aria-label": entry.name });
  const clipped = add(group, "g", { "clip-path": "url(#plot-area)" });
  const around = line.range && [...pointsOf(line.range[0]), ...pointsOf(line.range[1]).reverse()];
  if (around) add(clipped, "polygon", { points: outline(around), fill: entry.colour, opacity: 0.12 });
  const points = pointsOf(line.median);
  add(clipped, "polyline", { class: "median", points: outline(points), ...stroke(entry) });
  let marked;
  for (const point of [...points].reverse()) {
    if (marked && Math.hypot(point.left - marked.left, point.top - marked.top) <= 80) continue;
    marked = point;
    addMarker(clipped, entry, point.left, point.top);
  }
  for (const [position, value] of line.divergences.filter(([position]) => position <= x.span.high)) {
    const [left, top] = [Math.max(BOX.left, x.place(position)), clamp(y.place(value), BOX.top, BOX.bottom)];
    const d = [4, -4].map((rise) => `M${left - 4},${top - rise}L${left + 4},${top + rise}`).join("");
    add(group, "path", { class: "diverged", d, stroke: entry.colour, "stroke-width": 2.8 });
  }
  return { line, entry, group, points };
}

// To the line as it is drawn, which may have few points.
function distanceTo(points, at) {
  const toSegment = (from, index) => {
    const to = points[index + 1] ?? from;
    const [across, down, x, y] = [to.left - from.left, to.top - from.top, at.left - from.left, at.top - from.top];
    const along = clamp((x * across + y * down) / (across ** 2 + down ** 2) || 0, 0, 1);
    return Math.hypot(x - along * across, y - along * down);
  };
  return Math.min(...points.map(toSegment));
}

class Panel {
  // `content` gives the panel's lines and its target in a view.
  constructor(chart, row, title, content) {
    Object.assign(this, { chart, title, content });
    const labels = { role: "application", "aria-label": title, "aria-describedby": "keys", tabindex: 0 };
    const svg = (this.svg = add(row, "svg", { viewBox: `0 0 ${BOX.width} ${BOX.height}`, ...labels }));
    svg.onpointerdown = (event) => {
      this.start = event.button ? null : this.placeOf(event);
      svg.setPointerCapture(event.pointerId);
      svg.onpointermove(event);
    };
    svg.onpointermove = (event) => {
      const at = this.placeOf(event);
      const nearest = least(this.drawn, ({ points }) => distanceTo(points, at));
      const reached = nearest && distanceTo(nearest.points, at) <= HOVER_REACH;
      this.show(nearest, reached && least(nearest.points, (point) => distanceTo([point], at)));
      const [left, right, top, bottom] = this.dragged(event) || [0, 0, 0, 0];
      this.box.setAttribute("d", `M${left},${top}H${right}V${bottom}H${left}Z`);
    };
    svg.onpointerup = svg.onpointercancel = (event) => {
      const area = event.type === "pointerup" && this.dragged(event);
      this.start = null;
      this.box.removeAttribute("d");
      if (area) this.zoom(area);
    };
    svg.onpointerleave = svg.onblur = (event) => event.pointerType === "touch" || this.show();
    svg.onkeydown = (event) => event.ctrlKey || event.metaKey || event.altKey || this.press(event);
    svg.ondblclick = () => chart.zoomOut();
  }

  draw(view, lines, target, judged) {
    const { svg, chart } = this;
    svg.replaceChildren();
    this.x = scaleOf(this.xSpan ?? wholeSpan(lines, chart.controls.logarithmic.checked), BOX.left, BOX.right, 6);
    this.y = scaleOf(chart.ySpan ?? view.y, BOX.bottom, BOX.top, 8);
    drawAxes(svg, this.title, view, this.x, this.y);
    drawLevels(svg, this.x, this.y, target, judged);
    this.drawn = lines.map((line) => drawLine(svg, line, chart.data.legend[line.entry], this.x, this.y));
    this.ring = add(svg, "circle", { class: "ring" });
    this.box = add(svg, "path", { class: "dragged" });
    this.show();
  }

  placeOf(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return { left: clamp(x, BOX.left, BOX.right), top: clamp(y, BOX.top, BOX.bottom) };
  }

  // The values are those of a point that the page holds. Without one, nothing is shown.
  show(curve, point) {
    this.shown = point ? { curve, point } : {};
    for (const one of this.drawn) one.group.classList.toggle("pointed", one === this.shown.curve);
    this.ring.setAttribute("r", point && inView(point) ? 5 : 0);
    if (!point) return tip.panel === this && tip.replaceChildren();
    tip.panel = this;
    const [{ line, entry }, { index }, { xLabel, yLabel }] = [curve, point, this.chart.view];
    const ends = line.range?.map((side) => numberText(side[index], 4));
    const range = ends ? line.rangeName + ends.join(" to ") : "1 seed";
    tip.textContent = `${entry.name}\n${xLabel}: ${numberText(line.x[index], 5)}\n`;
    tip.textContent += `${yLabel}: ${numberText(line.median[index], 4)} (${range})`;
    const [cx, cy] = [clamp(point.left, BOX.left, BOX.right), clamp(point.top, BOX.top, BOX.bottom)];
    this.ring.setAttribute("transform", `translate(${cx},${cy})`);
    const { x, y } = new DOMPoint(cx, cy).matrixTransform(this.svg.getScreenCTM());
    tip.style.left = `${clamp(x + 14, 4, document.documentElement.clientWidth - tip.offsetWidth - 4) + scrollX}px`;
    tip.style.top = `${y + scrollY - tip.offsetHeight - 14}px`;
  }

  // A drag along one axis leaves the other as it is.
  dragged(event) {
    const [start, end] = [this.start, this.placeOf(event)];
    const moved = (side) => start && Math.abs(end[side] - start[side]) >= LEAST_DRAG;
    const between = (side, whole) => (moved(side) ? [start[side], end[side]].sort((a, b) => a - b) : whole);
    if (!moved("left") && !moved("top")) return null;
    return [...between("left", [BOX.left, BOX.right]), ...between("top", [BOX.top, BOX.bottom])];
  }

  zoom([left, right, top, bottom]) {
    const narrowed = ({ span }, [low, high]) => (isWideEnough(low, high) ? { ...span, low, high } : span);
    this.xSpan = narrowed(this.x, [left, right].map(this.x.valueAt));
    this.chart.ySpan = narrowed(this.y, [bottom, top].map(this.y.valueAt)); // all panels share it
    this.chart.changed();
  }

  press(event) {
    const curves = this.drawn.filter(({ points }) => points.some(inView));
    const [key, turn] = [event.key, { ArrowUp: -1, ArrowDown: 1 }[event.key] ?? 0];
    if (!/^(Arrow.*|Home|End|[-+=])$/.test(key)) return;
    event.preventDefault();
    if (!curves.length) return this.chart.zoomOut();
    const place = curves.indexOf(this.shown.curve);
    let curve = curves.at(place < 0 ? 0 : (place + turn) % curves.length);
    const [points, last] = [curve.points.filter(inView), this.shown.point];
    const across = (point) => (point === last ? -1 : Math.abs(point.left - (last?.left ?? BOX.right)));
    const from = points.indexOf(least(points, across));
    const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: Infinity }[key] ?? from;
    const { left, top, index } = points[clamp(to, 0, points.length - 1)];
    if (key === "-") this.chart.zoomOut();
    const halfway = [BOX.left + left, BOX.right + left, BOX.top + top, BOX.bottom + top].map((sum) => sum / 2);
    if ("+=".includes(key)) this.zoom(halfway); // the point keeps its place
    curve = this.drawn.find(({ line }) => line === curve.line);
    this.show(curve, curve.points.find((point) => point.index === index));
  }
}
