// The address decides what is shown: a verdict's dialog, one of its comparisons on a chart, or a folded section.

function showAddress() {
  const target = document.querySelector(":target");
  const followed = target?.dataset.place ? target : null;
  document.querySelector("dialog[open]")?.close();
  for (const chart of charts) chart.follow(followed && placeOf(followed).chart === chart.section.id ? followed : null);
  if (!target || followed) return;
  for (let folded = target; (folded = folded.closest("details")); folded = folded.parentElement) folded.open = true;
  if (target.matches("dialog")) return target.showModal();
  target.scrollIntoView();
  target.querySelector("summary")?.focus();
}

for (const dialog of document.querySelectorAll("dialog")) {
  dialog.addEventListener("keydown", (event) => {
    if (event.key !== "Tab") return;
    const stops = [...dialog.querySelectorAll("a, button")].filter((stop) => stop.offsetParent);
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
addEventListener("click", ({ target }) => target.hash && target.hash === location.hash && showAddress());
addEventListener("load", showAddress);
