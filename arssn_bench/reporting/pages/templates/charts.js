// A chart is a legend, controls and panels, made from the data that interactive.py embeds. What the reader chooses is
// kept in the page's address, so that a link shows the same.

const comparisonOf = (check) => ({ ...JSON.parse(check.dataset.place), claim: check.dataset.claim, check });
const alwaysMarked = [...document.querySelectorAll("[data-always-marked]")].map(comparisonOf);

// Reads the two ends of a zoomed axis from an address, and ignores any that can't be drawn.
function spanFrom(text, logarithmic) {
  const [low, high] = (text ?? "").split("~").map(parseFloat);
  return isFinite(high - low) && isWideEnough(low, high) && (low > 0 || !logarithmic) ? { low, high, logarithmic } : null;
}

class Chart {
  hidden = new Set();
  panels = [];

  constructor(figure) {
    Object.assign(this, { figure, section: figure.closest("details"), controls: figure.querySelector("form").elements });
    this.data = JSON.parse(figure.querySelector("script").textContent);
    this.usualMeasure = figure.querySelector("[name=measure][checked]").value;
    for (const titles of this.data.titles) {
      const row = figure.querySelector(".panels").appendChild(document.createElement("div"));
      for (const title of titles) {
        const index = this.panels.length;
        this.panels.push(new Panel(this, row, title, (view) => [view.lines[index], view.targets[index]]));
      }
    }
    this.buttons = this.data.legend.map((entry, index) => {
      const button = figure.querySelector(".legend").appendChild(document.createElement("button"));
      addSample(add(button, "svg", { viewBox: "0 0 44 14", "aria-hidden": true }), entry, 0, 7);
      button.appendChild(document.createElement("span")).append(entry.name);
      keepWordsWhole(button);
      button.onclick = () => {
        if (!this.hidden.delete(index)) this.hidden.add(index);
        this.changed();
      };
      return button;
    });
    figure.querySelector("form").onchange = this.controls.whole.onclick = () => this.zoomOut();
    this.show();
  }

  get view() {
    return this.data.views[this.controls.column.selectedIndex][this.controls.measure.value];
  }

  // The chart as it is now, as the end of a link. Curves go by their names, which outlast a new report.
  get address() {
    const { controls, view } = this;
    const choices = [["x", controls.measure.value], ["scale", controls.logarithmic.checked ? "log" : "linear"]];
    const spanText = ({ low, high }) => [low, high].map((end) => +end.toPrecision(7)).join("~");
    if (controls.column.selectedIndex) choices.push(["y", view.column]);
    for (const index of this.hidden) choices.push(["hide", this.data.legend[index].name]);
    if (this.ySpan) choices.push(["ylim", spanText(this.ySpan)]);
    this.panels.forEach(({ xSpan }, index) => xSpan && choices.push([`xlim${index + 1}`, spanText(xSpan)]));
    return `#${this.followed?.check.id ?? this.section.id}?${new URLSearchParams(choices)}`.replaceAll("%7E", "~");
  }

  // Shows what an address chose. `comparison` is one of a verdict's, to be shown on the axis that it was judged by.
  show(choices = new URLSearchParams(), comparison = null) {
    const { controls, data } = this;
    const [measure, usual] = [choices.get("x"), comparison?.measure ?? this.usualMeasure];
    const columns = data.views.map((views) => views.seconds.column);
    controls.measure.value = Object.hasOwn(data.views[0], measure) ? measure : usual;
    controls.column.selectedIndex = Math.max(0, columns.indexOf(choices.get("y")));
    controls.logarithmic.checked = choices.has("scale") ? choices.get("scale") === "log" : this.view.logX;
    const hidden = choices.getAll("hide");
    this.hidden = new Set([...data.legend.keys()].filter((index) => hidden.includes(data.legend[index].name)));
    this.follow(comparison);
    this.ySpan = spanFrom(choices.get("ylim"), this.view.y.logarithmic);
    this.panels.forEach((panel, index) => {
      panel.xSpan = spanFrom(choices.get(`xlim${index + 1}`), controls.logarithmic.checked);
    });
    this.draw();
  }

  // Lists the panels that have all of a comparison's curves or, if there is none, those that have some.
  panelsOf({ curves }) {
    const held = (panel) => panel.content(this.view)[0].filter((line) => curves.includes(line.curve)).length;
    const whole = this.panels.filter((panel) => held(panel) === curves.length);
    return whole.length ? whole : this.panels.filter(held);
  }

  // Curves of different |S| may each have a panel, and are then drawn together in one more. Those of a sweep look the
  // same at every |S|, and so stay apart.
  follow(comparison) {
    this.figure.querySelector(".followed")?.remove();
    if (this.joint) this.panels.pop().svg.parentElement.remove();
    Object.assign(this, { followed: comparison, joint: null });
    if (!comparison) return;
    const lineOf = (view, curve) => view.lines.flat().find((line) => line.curve === curve);
    const gathered = (view) => comparison.curves.flatMap((curve) => lineOf(view, curve) ?? []);
    const [lines, [first]] = [gathered(this.view), this.panelsOf(comparison)];
    const inFirst = ({ curve }) => first.content(this.view)[0].some((line) => line.curve === curve);
    if (lines.every(inFirst) || new Set(lines.map((line) => line.entry)).size < lines.length) return;
    const row = document.createElement("div");
    first.svg.parentElement.after(row);
    this.joint = new Panel(this, row, comparison.title, (view) => [gathered(view), first.content(view)[1]]);
    this.panels.push(this.joint);
  }

  // Brings the followed comparison's panel into view, with its numbers just below it.
  land() {
    const { svg } = this.joint ?? this.panelsOf(this.followed)[0] ?? this.panels[0];
    const note = this.followed.check.cloneNode(true);
    for (const name of note.getAttributeNames()) note.removeAttribute(name);
    note.className = "followed";
    const top = (element) => Math.round(element.getBoundingClientRect().top);
    [...svg.parentElement.children].findLast((other) => top(other) === top(svg)).after(note);
    svg.focus({ preventScroll: true });
    scrollBy(0, top(svg) - this.figure.querySelector(".legend").offsetHeight - 4);
  }

  draw() {
    const { view, followed } = this;
    const marked = (followed ? [followed] : alwaysMarked).filter(({ chart }) => chart === this.section.id);
    const showsError = this.controls.column.selectedIndex === 0;
    for (const panel of this.panels) {
      const [lines, target] = panel.content(view);
      const judged = marked.filter((one) => showsError && this.panelsOf(one).includes(panel));
      const levels = judged.flatMap(({ claim, errors }) => errors.map((error) => ({ claim, error })));
      panel.draw(view, lines.filter((line) => !this.hidden.has(line.entry)), target, levels);
      for (const { line, group } of panel.drawn) {
        if (!followed || followed.curves.includes(line.curve)) continue;
        group.classList.add("aside");
        group.setAttribute("opacity", 0.3);
      }
    }
    this.buttons.forEach((button, index) => button.setAttribute("aria-pressed", !this.hidden.has(index)));
    const caption = this.figure.querySelector("figcaption");
    caption.textContent = view.notes;
    keepWordsWhole(caption);
    this.controls.whole.disabled = !this.ySpan && !this.panels.some((panel) => panel.xSpan);
  }

  changed() {
    this.draw();
    history.replaceState(null, "", this.address);
  }

  zoomOut() {
    for (const panel of this.panels) panel.xSpan = null;
    this.ySpan = null;
    this.changed();
  }
}

addClip(document.querySelector("#definitions"));
const charts = [...document.querySelectorAll(".chart")].map((figure) => new Chart(figure));
