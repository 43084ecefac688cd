const HOUR = 3600000;
const chart = document.getElementById("chart");
const timeline = document.getElementById("timeline");
const horizon = Number(chart.dataset.hours);
// The plant clock has no zone, so it is counted as UTC whatever the reader's own is.
const start = Date.parse(chart.dataset.start + "T00:00Z");
const toTime = (hour) => new Date(start + hour * HOUR).toISOString().slice(0, 19).replace("T", " ");
const toHour = (time) => {
  const [day, clock = "00:00"] = time.split(" ");
  return (Date.parse(`${day}T${clock.length === 2 ? clock + ":00" : clock}Z`) - start) / HOUR;
};
const shown = () => timeline.layout.xaxis.range.map(toHour);

function show(from, to) {
  const length = Math.min(to - from, horizon);
  const first = Math.max(0, Math.min(from, horizon - length));
  return Plotly.relayout(timeline, { "xaxis.range": [toTime(first), toTime(first + length)] });
}

// Ticks a day apart for as long as their labels fit; Plotly's own choice skips days too soon.
function ticks() {
  const [from, to] = shown();
  const room = (timeline.clientWidth - 200) / (to - from);
  const hours = [1, 2, 3, 6, 12].find((step) => step * room >= 66) ||
    [24, 48, 168, 336, 672, 1344, 2688].find((step) => step * room >= (step === 24 ? 30 : 44));
  const daily = hours === 24 && room * 24 < 44 ? "%a<br>%-d" : "%a<br>%-d %b";
  return {
    "xaxis.tick0": toTime(0),
    "xaxis.dtick": (hours || 5376) * HOUR,
    "xaxis.tickformat": hours < 24 ? "%H:%M<br>%a %-d %b" : daily,
  };
}

function follow() {
  const wanted = ticks();
  Plotly.relayout("ruler", {
    ...wanted,
    "xaxis.range": [...timeline.layout.xaxis.range],
    // A day's name stands over the day, not over the midnight that starts it.
    "xaxis.ticklabelmode": wanted["xaxis.dtick"] === 24 * HOUR ? "period" : "instant",
  });
  if (timeline.layout.xaxis.dtick !== wanted["xaxis.dtick"]) Plotly.relayout(timeline, wanted);
}
timeline.on("plotly_relayout", follow);
follow();

// Plotly shrinks a label to fit its bar, however small that makes it.
function hideSpecks() {
  for (const text of timeline.querySelectorAll(".bartext")) {
    const scale = /scale\(([^)]+)\)/.exec(text.getAttribute("transform"));
    text.style.visibility = scale && Number(scale[1]) < 0.7 ? "hidden" : "";
  }
}
timeline.on("plotly_afterplot", hideSpecks);
hideSpecks();

function reveal(number) {
  const trace = timeline.data.find((t) => t.name === "breach" && t.meta.includes(number));
  const [bottom, top] = timeline.layout["yaxis" + trace.yaxis.slice(1)].domain;
  const box = timeline.getBoundingClientRect();
  const middle = box.top + box.height * (1 - (bottom + top) / 2);
  window.scrollBy({ top: middle - window.innerHeight / 2 });
}

document.addEventListener("click", (event) => {
  const asked = event.target.dataset || {};
  const [from, to] = shown();
  const midnight = 24 * Math.floor(from / 24);
  if (asked.from) {
    const zoomed = show(Number(asked.from), Number(asked.to));
    if (asked.breach) zoomed.then(() => reveal(Number(asked.breach)));
  }
  if (asked.length) show(midnight, midnight + Number(asked.length));
  if (asked.step) show(from + asked.step * (to - from), to + asked.step * (to - from));
});

document.getElementById("print").addEventListener("click", () => {
  document.body.classList.add("plan-only");
  window.print();
});
// A view box lets each chart shrink to the paper's width.
window.addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    svg.setAttribute("preserveAspectRatio", "xMinYMin");
  }
});
window.addEventListener("afterprint", () => {
  document.body.classList.remove("plan-only");
  for (const svg of document.querySelectorAll(".main-svg")) svg.removeAttribute("viewBox");
});
