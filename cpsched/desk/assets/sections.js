// The tabs beside the plan. Each is a section of the report, which the server renders.

import { desk, request } from "./client.js";
import { showOrder } from "./panel.js";
import { byId, muted } from "./widgets.js";

export const TABS = ["Plan", "Orders", "Operator", "Dispatcher", "Stocks", "Totals", "Risk", "Plant"];
const part = byId("section");
let showing = null, plotly = null;

// Plotly is large, so it is fetched when a chart first needs it.
const loadPlotly = () => (plotly ||= new Promise((onload, onerror) =>
  document.head.append(element("script", { src: "/assets/plotly.js", onload, onerror }))));

export async function drawSection() {
  const { tab, state } = desk, wanted = `${tab} ${state.revision}`;
  if (wanted === showing || (state.task && showing?.startsWith(tab))) return;
  showing = wanted;
  part.replaceChildren(muted(tab === "Risk" ? "Playing the plan through random months…" : "…"));
  try {
    const { html, figures } = await request(`section/${tab.toLowerCase()}`);
    if (Object.keys(figures).length) await loadPlotly();
    if (showing !== wanted) return;
    // The server's templates have escaped every name.
    part.innerHTML = html;
    for (const [id, { data, layout }] of Object.entries(figures)) {
      Plotly.newPlot(id, data, layout, { responsive: true, displayModeBar: false });
    }
  } catch (error) {
    if (showing === wanted) part.replaceChildren(muted(error.message));
  }
}

part.addEventListener("click", ({ target }) => {
  const order = target.closest("[data-order]")?.dataset.order;
  if (order && getSelection().isCollapsed) showOrder(order);
});
