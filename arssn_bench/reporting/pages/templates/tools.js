// The buttons under a chart, a table or a verdict, which copy its link or its text, or save it as a file.

async function copy(text, status) {
  try {
    await navigator.clipboard.writeText(text);
    status.value = "Copied.";
  } catch {
    // A page that is served without HTTPS has no clipboard, and a browser may refuse it.
    const box = document.createElement("textarea");
    Object.assign(box, { value: text, readOnly: true, ariaLabel: "text to copy" });
    status.replaceChildren("The browser did not let the page copy this. Copy it from here:", box);
    box.focus();
    box.select();
  }
}

function download(name, url) {
  Object.assign(document.createElement("a"), { download: name, href: url }).click();
}

function saveChart(chart, format, status) {
  const sheet = sheetOf(chart);
  const [content, type] = format === "svg" ? [svgOf(sheet), "image/svg+xml"] : [pdfOf(sheet), "application/pdf"];
  const name = `${chart.section.id}-by-${chart.controls.measure.value}.${format}`;
  download(name, URL.createObjectURL(new Blob([content], { type })));
  const missing = format === "pdf" ? missingGlyphs(sheet) : [];
  if (missing.length) status.value = `The PDF's font lacks ${missing.join(" ")}, and draws boxes. The SVG has them.`;
}

for (const button of document.querySelectorAll(".tools button")) {
  button.onclick = () => {
    for (const earlier of document.querySelectorAll(".tools output")) earlier.value = "";
    const [{ text, link, save, file }, figure] = [button.dataset, button.closest("figure")];
    const [chart, status] = [charts.find((one) => one.figure === figure), button.parentElement.querySelector("output")];
    if (!save) copy(text ?? location.href.split("#")[0] + (link || chart.address), status);
    else if (chart) saveChart(chart, save, status);
    else download(`${figure.id}.${save}`, file ?? figure.querySelector("img").src);
  };
}
