// Keeps the page readable on a narrow screen: words stay whole, a table says when it has more columns than fit, and
// nothing that has the keyboard's focus lies under a sticky heading.

// A browser would break 1e-10, 0.1/n, 2.5–3.0 and "λ = 1" in the middle. A word too long for a phone still may.
const PHRASE = /(?:[<>≥] )?\S+(?: [=≤×] \S+)?/g;
const LONGEST_WHOLE = 24;
const mayBreak = (phrase) => phrase.length <= LONGEST_WHOLE && /.[-–/|%+?=[ ]./.test(phrase);

function keepWordsWhole(root) {
  const [walker, texts] = [document.createTreeWalker(root, NodeFilter.SHOW_TEXT), []];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts.filter((one) => !one.parentElement.closest("script, noscript, svg, select, .numbers td"))) {
    for (const { 0: phrase, index } of [...text.data.matchAll(PHRASE)].filter(([one]) => mayBreak(one)).reverse()) {
      const [part, whole] = [text.splitText(index), document.createElement("span")];
      part.splitText(phrase.length);
      part.replaceWith(whole);
      whole.className = "whole";
      whole.append(part);
    }
  }
}

function tellOfHiddenColumns(box) {
  const hint = box.insertAdjacentElement("beforebegin", document.createElement("p"));
  hint.className = "more";
  const update = () => {
    const headings = [...box.querySelector("thead tr:last-child").cells];
    const [first, ...others] = headings.map((cell) => cell.getBoundingClientRect());
    const overflows = box.scrollWidth > box.clientWidth + 1;
    const count = (isHidden) => (overflows ? others.filter(isHidden).length : 0);
    const before = count(({ left }) => left < first.right - 2);
    const after = count(({ right }) => right > box.getBoundingClientRect().right + 2);
    const more = (number) => `${number} more column${number > 1 ? "s" : ""}`;
    hint.textContent = [before && `← ${more(before)}`, after && `${more(after)} →`].filter(Boolean).join(" · ");
    hint.hidden = !overflows;
    if (overflows) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  };
  box.onscroll = update;
  new ResizeObserver(() => requestAnimationFrame(update)).observe(box);
}

function uncover(focused) {
  if (!focused.matches(":focus-visible")) return; // a click must not move what it is aimed at
  const own = focused.getBoundingClientRect();
  const edge = (side, cover) => cover.getBoundingClientRect()[side];
  const [box, dialog] = [focused.closest("td")?.closest(".scroll"), focused.closest("dialog")];
  if (box) {
    const hiddenLeft = own.left - edge("right", focused.closest("tr").cells[0]) - 4;
    box.scrollLeft += Math.min(hiddenLeft, Math.max(0, own.right - edge("right", box) + 4));
  } else if (dialog && !focused.closest("form")) {
    dialog.scrollTop += Math.min(0, own.top - edge("bottom", dialog.querySelector("form")) - 4);
  } else if (focused.closest(".panels")) {
    scrollBy(0, Math.min(0, own.top - focused.closest(".chart").querySelector(".legend").offsetHeight));
  }
}

keepWordsWhole(document.body);
document.querySelectorAll(".scroll").forEach(tellOfHiddenColumns);
// The browser scrolls to the focus first.
addEventListener("focusin", ({ target }) => requestAnimationFrame(() => uncover(target)));
