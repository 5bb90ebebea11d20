"use strict";
// Draws each chart from the data that interactive.py embeds. A span is {low, high, logarithmic}.

const BOX = { width: 370, height: 300, left: 62, right: 356, top: 30, bottom: 256 };
const LINE_WIDTH = 1.8;
const HOVER_REACH = 30;
const LEAST_DRAG = 8;
// Matplotlib's markers as polygons: corners, rotation in degrees, radius of every second corner, width.
const MARKERS = {
  o: [16, 0], s: [4, 45], "^": [3, 0], v: [3, 180], "<": [3, 270], ">": [3, 90], D: [4, 0], d: [4, 0, 1, 0.6],
  p: [5, 0], H: [6, 30], "*": [10, 0, 0.45], P: [8, 0, 0.45],
};
let clipCount = 0;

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
  add(parent, "polygon", { points: points.join(" "), fill: entry.hollow ? "#fff" : entry.colour, stroke: entry.colour });
}

function stroke(entry) {
  const dashes = entry.dashes.map((length) => length * LINE_WIDTH).join(" ") || "none";
  return { fill: "none", stroke: entry.colour, "stroke-width": LINE_WIDTH * entry.weight, "stroke-dasharray": dashes };
}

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

function drawAxes(svg, panel, view, x, y) {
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
  if (panel.target !== null && panel.target > y.span.low && panel.target < y.span.high) {
    add(svg, "path", { d: `M${BOX.left},${y.place(panel.target)}H${BOX.right}`, stroke: "#999" });
  }
  add(svg, "path", { d: `M${BOX.left},${BOX.top}V${BOX.bottom}H${BOX.right}`, fill: "none", stroke: "#222" });
  const centre = (BOX.left + BOX.right) / 2;
  const xLabel = view.xLabel + (x.span.logarithmic ? " (log scale)" : "");
  add(svg, "text", { x: centre, y: 18, "font-size": 14, ...middle }, panel.title);
  add(svg, "text", { class: "x-label", x: centre, y: BOX.bottom + 33, ...middle }, xLabel);
  const upright = `translate(12,${(BOX.top + BOX.bottom) / 2}) rotate(-90)`;
  add(svg, "text", { class: "y-label", transform: upright, ...middle }, view.yLabel);
}

// Returns the points that the pointer can find.
function drawLine(svg, line, entry, x, y, clip) {
  // A logarithmic axis has no place for x = 0, and a diverged run is at no height that can be drawn.
  const pointsOf = (values) =>
    values
      .map((value, index) => ({ left: x.place(line.x[index]), top: clamp(y.place(value), -1e6, 1e6), index }))
      .filter(({ left }) => isFinite(left));
  const outline = (points) => points.map(({ left, top }) => `${left},${top}`).join(" ");
  const group = add(svg, "g", { class: "line", "aria-label": entry.name });
  const clipped = add(group, "g", { "clip-path": `url(#${clip})` });
  if (line.range) {
    const around = [...pointsOf(line.range[0]), ...pointsOf(line.range[1]).reverse()];
    add(clipped, "polygon", { points: outline(around), fill: entry.colour, opacity: 0.12 });
  }
  const median = pointsOf(line.median);
  add(clipped, "polyline", { class: "median", points: outline(median), ...stroke(entry) });
  let marked;
  for (const point of [...median].reverse()) {
    if (!marked || Math.hypot(point.left - marked.left, point.top - marked.top) > 80) {
      marked = point;
      addMarker(clipped, entry, point.left, point.top);
    }
  }
  for (const [position, value] of line.divergences.filter(([position]) => position <= x.span.high)) {
    const [left, top] = [Math.max(BOX.left, x.place(position)), clamp(y.place(value), BOX.top, BOX.bottom)];
    const d = `M${left - 4},${top - 4}l8,8m-8,0l8,-8`;
    add(group, "path", { class: "diverged", d, stroke: entry.colour, "stroke-width": 2 });
  }
  const inView = ({ left, top }) => left >= BOX.left && left <= BOX.right && top >= BOX.top && top <= BOX.bottom;
  return median.filter(inView).map((point) => ({ ...point, line, entry, group }));
}

function pointerIn(svg, event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  return { left: clamp(x, BOX.left, BOX.right), top: clamp(y, BOX.top, BOX.bottom) };
}

function showValuesOnHover(svg, points, view, tip) {
  const ring = add(svg, "circle", { r: 5, fill: "none", stroke: "#000", visibility: "hidden" });
  function hide() {
    tip.hidden = true;
    ring.setAttribute("visibility", "hidden");
    svg.querySelector(".pointed")?.classList.remove("pointed");
  }
  function show(event) {
    hide();
    const at = pointerIn(svg, event);
    const distance = (point) => Math.hypot(point.left - at.left, point.top - at.top);
    const nearest = points.reduce((best, point) => (distance(point) < distance(best) ? point : best), points[0]);
    if (!nearest || distance(nearest) > HOVER_REACH) return;
    const { line, index } = nearest;
    const range = line.range ? ` (${line.range.map((side) => numberText(side[index], 4)).join(" to ")})` : "";
    tip.textContent = [
      nearest.entry.name,
      `${view.xLabel}: ${numberText(line.x[index], 5)}`,
      `${view.yLabel}: ${numberText(line.median[index], 4)}${range}`,
    ].join("\n");
    tip.hidden = false;
    const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
    tip.style.left = `${clamp(event.clientX + 14, 4, room) + scrollX}px`;
    tip.style.top = `${event.pageY - tip.offsetHeight - 14}px`;
    nearest.group.classList.add("pointed");
    for (const [name, value] of Object.entries({ cx: nearest.left, cy: nearest.top, visibility: "visible" })) {
      ring.setAttribute(name, value);
    }
  }
  svg.addEventListener("pointermove", show);
  svg.addEventListener("pointerdown", show);
  svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hide());
}

// A drag along one axis leaves the other as it is.
function zoomOnDrag(svg, x, y, zoom) {
  const box = add(svg, "path", { fill: "#0065a0", opacity: 0.15 });
  let start = null;
  function dragged(event) {
    const end = pointerIn(svg, event);
    const between = (side, whole) =>
      Math.abs(end[side] - start[side]) < LEAST_DRAG ? whole : [start[side], end[side]].sort((a, b) => a - b);
    const moved = Math.max(Math.abs(end.left - start.left), Math.abs(end.top - start.top)) >= LEAST_DRAG;
    return moved && [...between("left", [BOX.left, BOX.right]), ...between("top", [BOX.top, BOX.bottom])];
  }
  function stop() {
    start = null;
    box.removeAttribute("d");
  }
  // Past the digits that the page holds, there is nothing more to see.
  const narrowed = (scale, [low, high]) => (high - low > 1e-4 * Math.abs(high) ? { ...scale.span, low, high } : scale.span);
  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    start = pointerIn(svg, event);
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    const [left, right, top, bottom] = (start && dragged(event)) || [0, 0, 0, 0];
    box.setAttribute("d", `M${left},${top}H${right}V${bottom}H${left}Z`);
  });
  svg.addEventListener("pointercancel", stop);
  svg.addEventListener("pointerup", (event) => {
    const area = start && dragged(event);
    stop();
    if (!area) return;
    const [left, right, top, bottom] = area;
    zoom(narrowed(x, [left, right].map(x.valueAt)), narrowed(y, [bottom, top].map(y.valueAt)));
  });
}

function setUp(figure, tip) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const form = figure.querySelector("form");
  const { measure, column, logarithmic, whole } = form.elements;
  const hidden = new Set();
  const xSpans = new Map(); // of the panels that are zoomed
  let ySpan = null; // all panels share it
  const currentView = () => chart.views[column?.value ?? 0][measure.value];

  function drawPanel(parent, view, panel) {
    const svg = add(parent, "svg", { viewBox: `0 0 ${BOX.width} ${BOX.height}`, role: "img", "aria-label": panel.title });
    const lines = panel.lines.filter((line) => !hidden.has(line.entry));
    const x = scaleOf(xSpans.get(panel) ?? wholeSpan(lines, logarithmic.checked), BOX.left, BOX.right, 6);
    const y = scaleOf(ySpan ?? view.y, BOX.bottom, BOX.top, 8);
    const clip = `clip-${clipCount++}`;
    const area = { x: BOX.left, y: BOX.top, width: BOX.right - BOX.left, height: BOX.bottom - BOX.top };
    add(add(svg, "clipPath", { id: clip }), "rect", area);
    drawAxes(svg, panel, view, x, y);
    const points = lines.flatMap((line) => drawLine(svg, line, chart.legend[line.entry], x, y, clip));
    showValuesOnHover(svg, points, view, tip);
    zoomOnDrag(svg, x, y, (across, up) => {
      xSpans.set(panel, across);
      ySpan = up;
      draw();
    });
  }
  function draw() {
    const view = currentView();
    const rows = view.rows.map((panels) => {
      const row = document.createElement("div");
      for (const panel of panels) drawPanel(row, view, panel);
      return row;
    });
    figure.querySelector(".panels").replaceChildren(...rows);
    figure.querySelector("figcaption").textContent = view.notes;
    whole.disabled = !ySpan;
    tip.hidden = true;
  }
  function drawWhole() {
    xSpans.clear();
    ySpan = null;
    draw();
  }
  function switchAxes() {
    logarithmic.checked = currentView().logX;
    drawWhole();
  }

  chart.legend.forEach((entry, index) => {
    const button = figure.querySelector(".legend").appendChild(document.createElement("button"));
    const sample = add(button, "svg", { width: 44, height: 14, "aria-hidden": true });
    add(sample, "path", { d: "M0,7H44", ...stroke(entry) });
    addMarker(sample, entry, 22, 7);
    button.append(entry.name);
    button.setAttribute("aria-pressed", true);
    button.addEventListener("click", () => {
      if (!hidden.delete(index)) hidden.add(index);
      button.setAttribute("aria-pressed", !hidden.has(index));
      draw();
    });
  });
  form.addEventListener("change", (event) => (event.target === logarithmic ? drawWhole() : switchAxes()));
  whole.addEventListener("click", drawWhole);
  figure.querySelector(".panels").addEventListener("dblclick", drawWhole);
  switchAxes();
}

document.querySelectorAll(".chart").forEach((figure) => setUp(figure, document.querySelector("#tip")));
