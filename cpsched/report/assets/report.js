const drawing = JSON.parse(document.getElementById("drawing").textContent);
const chart = document.getElementById("timeline");
const timeline = (window.plan = new PlanTimeline(chart));
timeline.draw(drawing);

document.addEventListener("click", ({ target }) => {
  const breach = drawing.breaches[target.dataset.breach - 1];
  if (!breach) return;
  chart.scrollIntoView();
  timeline.reveal(breach.lane, ...breach.span, true);
});

// Neither library draws again for paper, so each chart is scaled to the page's width.
const PAPER_PIXELS = 960;
window.addEventListener("beforeprint", () => {
  Object.assign(chart.style, { width: `${chart.clientWidth}px`, zoom: PAPER_PIXELS / chart.clientWidth });
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    svg.setAttribute("preserveAspectRatio", "xMinYMin");
  }
});
window.addEventListener("afterprint", () => {
  Object.assign(chart.style, { width: "", zoom: "" });
  for (const svg of document.querySelectorAll(".main-svg")) svg.removeAttribute("viewBox");
});
