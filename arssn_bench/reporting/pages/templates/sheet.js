// Lays a chart out as one SVG image that stands alone: its title, legend, panels and notes, as the reader sees them.

const MARGIN = 10;
const LINE_HEIGHT = 1.35;
const MOST_PANELS_ACROSS = 3;
const LEAST_WIDTH = 1.5 * BOX.width;

// Breaks a text into lines that are at most `room` wide. A word that is wider than that is cut.
function wrapped(text, size, room) {
  const lines = [""];
  for (const word of text.split(" ")) {
    if (lines.at(-1) && textWidth(lines.at(-1) + word, size) > room) lines.push("");
    for (const character of word) {
      if (textWidth(lines.at(-1) + character, size) > room) lines.push("");
      lines[lines.length - 1] += character;
    }
    lines[lines.length - 1] += " ";
  }
  return lines.map((line) => line.trim()).filter(Boolean);
}

function panelRows(chart) {
  return [...chart.figure.querySelectorAll(".panels > div")].flatMap((row) => {
    const panels = [...row.querySelectorAll(":scope > svg")];
    const across = Math.ceil(panels.length / Math.ceil(panels.length / MOST_PANELS_ACROSS));
    return multiples(across, 0, panels.length - 1).map((start) => panels.slice(start, start + across));
  });
}

// A saved chart says what was left out of it, since its reader can't see the legend's buttons.
function sheetNotes(chart) {
  const hidden = chart.data.legend.filter((_, index) => chart.hidden.has(index)).map((entry) => entry.name);
  const faint = chart.followed && `Faint curves are not part of this comparison for claim ${chart.followed.claim}.`;
  return [hidden.length && `Not shown: ${hidden.join("; ")}.`, faint, chart.view.notes].filter(Boolean).join(" ");
}

function sheetOf(chart) {
  const rows = panelRows(chart);
  const room = Math.max(LEAST_WIDTH, ...rows.map((row) => row.length * BOX.width));
  const width = room + 2 * MARGIN;
  const looks = { "font-family": "'DejaVu Sans', Verdana, sans-serif", "font-size": 12, fill: "#000000" };
  const sheet = add(new DocumentFragment(), "svg", looks);
  add(sheet, "title", {}, chart.data.heading);
  addClip(add(sheet, "defs"));
  const paper = add(sheet, "polygon", { fill: "#ffffff" });
  let top = MARGIN;
  const write = (lines, size, attributes) => {
    for (const line of lines) {
      top += LINE_HEIGHT * size;
      add(sheet, "text", { y: +top.toFixed(2), "font-size": size, ...attributes }, line);
    }
  };
  write(wrapped(chart.data.heading, 15, room), 15, { x: width / 2, "text-anchor": "middle" });

  const drawn = new Set(chart.panels.flatMap((panel) => panel.drawn.map(({ entry }) => entry)));
  const entries = chart.data.legend.filter((entry) => drawn.has(entry));
  const [indent, gap] = [49, 10];
  const column = Math.min(room, indent + gap + Math.max(0, ...entries.map((entry) => textWidth(entry.name, 12))));
  const across = Math.max(1, Math.min(entries.length, Math.floor(room / column)));
  top += 6;
  for (const start of multiples(across, 0, entries.length - 1)) {
    const rowTop = top;
    entries.slice(start, start + across).forEach((entry, place) => {
      const left = (width - across * column) / 2 + place * column;
      top = rowTop + 2; // only an entry that is alone in its row can have several lines
      addSample(add(sheet, "g", { class: "entry" }), entry, left, top + 12);
      write(wrapped(entry.name, 12, column - indent), 12, { x: left + indent });
    });
  }
  top += 8;

  for (const row of rows) {
    row.forEach((panel, place) => {
      const left = (width - row.length * BOX.width) / 2 + place * BOX.width;
      const copy = add(sheet, "g", { transform: `translate(${left},${top})` });
      for (const part of panel.querySelectorAll(":scope > :not(.ring, .dragged)")) copy.append(part.cloneNode(true));
    });
    top += BOX.height;
  }
  write(wrapped(sheetNotes(chart), 10, room), 10, { x: MARGIN, fill: "#555555" });
  const height = Math.ceil(top + MARGIN);
  paper.setAttribute("points", `0,0 ${width},0 ${width},${height} 0,${height}`);
  for (const [name, value] of Object.entries({ width, height, viewBox: `0 0 ${width} ${height}` })) {
    sheet.setAttribute(name, value);
  }
  return sheet;
}

function svgOf(sheet) {
  // XML has no way to write these characters.
  return new XMLSerializer().serializeToString(sheet).replace(/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g, " ");
}
