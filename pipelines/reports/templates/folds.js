// Some sections are folded on screen. One opens for a link into it, and on paper.
function openLinkedFold() {
  const fold = document.getElementById(location.hash.slice(1))?.closest("details");
  if (fold) fold.open = true;
}
addEventListener("hashchange", openLinkedFold);
openLinkedFold();

let openedForPaper = [];
addEventListener("beforeprint", () => {
  openedForPaper = [...document.querySelectorAll("details:not([open])")];
  for (const fold of openedForPaper) fold.open = true;
});
addEventListener("afterprint", () => openedForPaper.forEach((fold) => (fold.open = false)));
