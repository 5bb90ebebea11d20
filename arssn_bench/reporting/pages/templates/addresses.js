// The address decides what is shown: a verdict's dialog, one of its comparisons, a chart as someone left it, or a
// folded section. It is the id of an element, and then perhaps "?" and the choices of a chart.

function showAddress() {
  const [, id, choices] = location.hash.match(/^#?([^?]*)\??(.*)/);
  // A mail program may have escaped the id's slash or plus sign.
  const target = document.getElementById(id.replace(/%([\da-f]{2})/gi, (_, code) => String.fromCharCode(`0x${code}`)));
  const comparison = target?.dataset.place ? comparisonOf(target) : null;
  const shown = charts.find(({ section }) => (comparison ? section.id === comparison.chart : section === target));
  document.querySelector("dialog[open]")?.close();
  for (const chart of charts) if (chart.followed && chart !== shown) chart.show();
  for (const times of document.querySelectorAll(".judged-times")) times.classList.toggle("shown", times === target);
  if (!target) return;
  for (let folded = shown?.section ?? target; (folded = folded.closest("details")); folded = folded.parentElement) {
    folded.open = true;
  }
  shown?.show(new URLSearchParams(choices), comparison);
  if (comparison) return shown.land();
  if (target.matches("dialog")) return target.showModal();
  target.scrollIntoView();
  (target.matches("details") ? target.querySelector("summary") : target).focus({ preventScroll: true });
}

for (const dialog of document.querySelectorAll("dialog")) {
  dialog.addEventListener("keydown", (event) => {
    if (event.key !== "Tab") return;
    const stops = [...dialog.querySelectorAll("a, button, textarea")].filter((stop) => stop.offsetParent);
    event.preventDefault();
    stops.at((stops.indexOf(document.activeElement) + (event.shiftKey ? -1 : 1)) % stops.length).focus();
  });
  dialog.addEventListener("click", ({ clientX, clientY }) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    if (clientX && (clientX < left || clientX > right || clientY < top || clientY > bottom)) dialog.close();
  });
  dialog.addEventListener("close", () => {
    if (dialog.open || location.hash !== `#${dialog.id}`) return; // the reader followed a link
    history.replaceState(null, "", location.href.split("#")[0]);
    document.querySelector(`.claims a[href="#${dialog.id}"]`).focus();
  });
}
addEventListener("hashchange", showAddress);
addEventListener("click", ({ target }) => {
  if (target.closest("a[href^='#']")?.hash === location.hash) setTimeout(showAddress); // the address won't change
});
addEventListener("load", showAddress);
