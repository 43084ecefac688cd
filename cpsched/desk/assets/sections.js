// The tabs beside the plan. Each is a section of the report, which the server renders.

import { desk, request } from "./client.js";
import { showOrder } from "./panel.js";
import { byId, load, muted } from "./widgets.js";

export const TABS = ["Plan", "Orders", "Operator", "Dispatcher", "Purchases", "Stocks", "Totals", "Risk", "Actual", "Plant"];
export const shownTabs = () => TABS.filter((name) => name !== "Purchases" || desk.plan?.supplies.length);
const part = byId("section");
let showing = null;

export async function drawSection() {
  const { tab, state } = desk, wanted = `${tab} ${state.revision}`;
  if (wanted === showing || (state.task && showing?.startsWith(tab))) return;
  showing = wanted;
  part.replaceChildren(muted(tab === "Risk" ? "Playing the plan through random months…" : "…"));
  try {
    const { html, figures } = await request(`section/${tab.toLowerCase()}`);
    if (Object.keys(figures).length) await load("plotly.js");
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
