// Writes a chart's sheet as a PDF of lines and real text, with the font that font.py embeds. It knows only the few
// parts of SVG that panels.js and sheet.js use.

const FONT = JSON.parse(document.querySelector("#font").textContent);
const POINTS_PER_PIXEL = 0.75;
const INHERITED = ["fill", "stroke", "stroke-width", "stroke-dasharray", "font-size", "text-anchor"];

const glyphOf = (character) => FONT.glyphs[character] ?? FONT.glyphs[""];
const textWidth = (text, size) => [...text].reduce((sum, character) => sum + (glyphOf(character)[1] * size) / 1000, 0);
const missingGlyphs = (sheet) => [...new Set(sheet.textContent)].filter((character) => !FONT.glyphs[character]);
const hex = (number) => number.toString(16).padStart(4, "0");
const utf16 = (text) => text.split("").map((unit) => hex(unit.charCodeAt(0))).join("");
const operands = (...numbers) => numbers.map((number) => +Number(number).toFixed(3)).join(" ");
const rgb = (colour) => operands(...[1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16) / 255));

function shapeCommands(element, style) {
  const d = element.getAttribute("d") ?? element.getAttribute("points").replaceAll(" ", "L").replace(/^(?=.)/, "M");
  let at = [];
  const steps = [...d.matchAll(/([MLHV])([^MLHV]+)/g)].map(([, command, numbers]) => {
    at = { H: [numbers, at[1]], V: [at[0], numbers] }[command] ?? numbers.split(",");
    return `${operands(...at)} ${command === "M" ? "m" : "l"}`;
  });
  if (!steps.length) return [];
  const [filled, stroked] = [style.fill !== "none", style.stroke !== "none"];
  const dashes = style["stroke-dasharray"].replace("none", "");
  return [
    ...(filled ? [`${rgb(style.fill)} rg`] : []),
    ...(stroked ? [`${rgb(style.stroke)} RG ${operands(style["stroke-width"])} w [${dashes}] 0 d`] : []),
    ...steps,
    ...(element.matches("polygon") ? ["h"] : []),
    filled && stroked ? "B" : filled ? "f" : "S",
  ];
}

// A <tspan> is a power of ten's exponent.
function textCommands(element, style) {
  const runs = [...element.childNodes].map((node) => ({
    text: node.textContent,
    size: node.getAttribute?.("font-size") ?? style["font-size"],
    rise: -(node.getAttribute?.("dy") ?? 0),
  }));
  const width = runs.reduce((sum, { text, size }) => sum + textWidth(text, size), 0);
  const left = element.getAttribute("x") - width * { start: 0, middle: 0.5, end: 1 }[style["text-anchor"]];
  const glyphs = (text) => [...text].map((character) => hex(glyphOf(character)[0])).join("");
  return [
    `BT ${rgb(style.fill)} rg 1 0 0 -1 ${operands(left, element.getAttribute("y"))} Tm`,
    ...runs.map(({ text, size, rise }) => `/F ${size} Tf ${operands(rise)} Ts <${glyphs(text)}> Tj`),
    "ET",
  ];
}

// `opacities` collects the percentages that the page must define.
function commandsOf(element, inherited, opacities) {
  if (element.matches("title, defs")) return [];
  const style = { ...inherited, opacity: inherited.opacity * (element.getAttribute("opacity") ?? 1) };
  for (const name of INHERITED) style[name] = element.getAttribute(name) ?? style[name];
  const commands = [];
  if (element.hasAttribute("transform")) {
    const { a, b, c, d, e, f } = element.transform.baseVal.consolidate().matrix;
    commands.push(`${operands(a, b, c, d, e, f)} cm`);
  }
  if (element.hasAttribute("clip-path")) commands.push(`${operands(...Object.values(AREA))} re W n`);
  if (element.hasAttribute("opacity")) {
    opacities.add(Math.round(100 * style.opacity));
    commands.push(`/O${Math.round(100 * style.opacity)} gs`);
  }
  const own = element.matches("svg, g")
    ? [...element.children].flatMap((child) => commandsOf(child, style, opacities))
    : (element.matches("text") ? textCommands : shapeCommands)(element, style);
  return ["q", ...commands, ...own, "Q"];
}

const stream = (content, more = "") => `<< /Length ${content.length} ${more}>>\nstream\n${content}\nendstream`;

// The font is objects 6 to 10. Its map to Unicode lets the text be searched and copied.
function fontObjects() {
  const [name, file, glyphs] = ["/ARSSNB+DejaVuSans", atob(FONT.file), Object.entries(FONT.glyphs)];
  const toUnicode = [
    "/CIDInit /ProcSet findresource begin 12 dict begin begincmap /CMapName /Adobe-Identity-UCS def /CMapType 2 def",
    "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
    "1 begincodespacerange <0000> <ffff> endcodespacerange",
    ...glyphs.map(([character, [index]]) => `1 beginbfchar <${hex(index)}> <${utf16(character || "\ufffd")}> endbfchar`),
    "endcmap CMapName currentdict /CMap defineresource pop end end",
  ];
  return [
    `<< /Type /Font /Subtype /Type0 /BaseFont ${name} /Encoding /Identity-H
      /DescendantFonts [7 0 R] /ToUnicode 10 0 R >>`,
    `<< /Type /Font /Subtype /CIDFontType2 /BaseFont ${name} /FontDescriptor 8 0 R /CIDToGIDMap /Identity
      /CIDSystemInfo << /Registry (Adobe) /Ordering (Identity) /Supplement 0 >>
      /W [${glyphs.map(([, [index, width]]) => `${index} [${width}]`).join(" ")}] >>`,
    `<< /Type /FontDescriptor /FontName ${name} /Flags 4 /FontBBox [${FONT.box.join(" ")}] /ItalicAngle 0
      /Ascent ${FONT.ascent} /Descent ${FONT.descent} /CapHeight ${FONT.ascent} /StemV 80 /FontFile2 9 0 R >>`,
    stream(file, `/Length1 ${file.length} `),
    stream(toUnicode.join("\n")),
  ];
}

function pdfOf(sheet) {
  const [width, height] = ["width", "height"].map((side) => POINTS_PER_PIXEL * sheet.getAttribute(side));
  const style = { opacity: 1, stroke: "none", "stroke-width": 1, "stroke-dasharray": "none", "text-anchor": "start" };
  const opacities = new Set();
  const downwards = `${operands(POINTS_PER_PIXEL, 0, 0, -POINTS_PER_PIXEL, 0, height)} cm 4 M`;
  const content = [downwards, ...commandsOf(sheet, style, opacities)].join("\n");
  const states = [...opacities].map((percent) => `/O${percent} << /ca ${percent / 100} /CA ${percent / 100} >>`);
  const objects = [
    "<< /Type /Catalog /Pages 2 0 R >>",
    "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
    `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 ${operands(width, height)}] /Contents 4 0 R
      /Resources << /Font << /F 6 0 R >> /ExtGState << ${states.join(" ")} >> >> >>`,
    stream(content),
    `<< /Title <feff${utf16(sheet.querySelector("title").textContent)}> /Creator (arssn-bench) >>`,
    ...fontObjects(),
  ];
  // Each character of this text stands for one byte.
  let file = "%PDF-1.4\n%\xe2\xe3\xcf\xd3\n";
  let index = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, place) => {
    index += `${String(file.length).padStart(10, "0")} 00000 n \n`;
    file += `${place + 1} 0 obj\n${object}\nendobj\n`;
  });
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R /Info 5 0 R >>\n`;
  const end = `startxref\n${file.length}\n%%EOF\n`;
  return Uint8Array.from(file + index + trailer + end, (character) => character.charCodeAt(0));
}
