// The side panel: the search under way, the last answer, what was found, and the broken rules.

import { choose, shown, timeline } from "./board.js";
import { change, desk, request, toast } from "./client.js";
import { addForm } from "./editor.js";
import { mendDialog } from "./questions.js";
import { showTable } from "./tables.js";
import { actions, button, byId, card, faultTable, fill, money, muted, plural, replacing } from "./widgets.js";

const MOST_LISTED = 200;

/** Each row is text, or what to show and what a click on it does. */
const list = (rows) => element("ul", {},
  rows.slice(0, MOST_LISTED).map((row) => element("li", {}, typeof row === "string" ? row : button(...row))),
  rows.length > MOST_LISTED && element("li", {}, `and ${rows.length - MOST_LISTED} more`));

const figureList = (figures) => element("dl", {}, figures.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));

function costLine({ costs, elapsed }) {
  const values = costs.map(([, cost]) => cost), low = Math.min(...values), high = Math.max(...values);
  const y = (cost) => (high > low ? (100 * (high - cost)) / (high - low) : 50);
  const steps = costs.map(([seconds, cost], n) => (n ? `H${seconds}V${y(cost)}` : `M${seconds},${y(cost)}`));
  const svg = shape("svg", { viewBox: `0 0 ${elapsed} 100`, preserveAspectRatio: "none", "aria-label": "Cost over time" });
  svg.append(shape("path", { d: `${steps.join("")}H${elapsed}` }));
  return svg;
}

export function drawTask() {
  const { task } = desk.state, part = byId("task");
  if (!task) return fill(part);
  // The button stays the same element, or a redraw between press and release would lose a click.
  if (!part.firstChild) {
    const stop = button("", () => change("stop"), { id: "stop", className: "primary", title: "Esc" });
    part.append(card("", null, element("div"), actions(stop)));
  }
  const [first, best] = [task.costs[0]?.[1], task.costs.at(-1)?.[1]];
  byId("stop").textContent = task.stopping ? "Stopping…" : task.costs.length ? "Stop: this is good enough" : "Stop";
  fill(part.firstChild.firstChild,
    element("h2", {}, `${task.title}… ${Math.floor(task.elapsed)} s`),
    element("progress", { max: task.seconds, value: task.elapsed }),
    task.costs.length > 0 && costLine(task),
    task.costs.length > 0 && muted(`Cost ${money(best)}, from ${money(first)} at first.`,
      task.gap !== null && ` At most ${figure(100 * task.gap)}% is left to gain.`));
}

/** Shows a proposal against the plan, or without one, the plan against what it was before. */
export async function compare(proposal) {
  const { answered, revision } = desk.state;
  const other = await (proposal === null ? request("before") : request("proposal", { answered, proposal }))
    .catch((error) => toast(error.message));
  if (!other || answered !== desk.state.answered || revision !== desk.state.revision) return;
  const [before, after] = proposal === null ? [other, desk.plan] : [desk.plan, other];
  Object.assign(desk, { comparison: { before, after, side: "after", proposal }, chosen: null, tab: "Plan" });
  desk.render();
}

function changeList(changes) {
  const reveal = ({ start, hours, tank }) => {
    const step = timeline.hour(Date.parse(`${start}Z`));
    desk.showTab("Plan");
    timeline.reveal(`tank:${tank}`, step, step + hours * desk.plan.drawing.per_hour, true);
  };
  return changes.length
    ? [element("h3", {}, plural(changes.length, "change")), list(changes.map((x) => [x.message, () => reveal(x)]))]
    : [];
}

export function drawAnswer() {
  const { answer, answered } = desk.state;
  if (!answer) return fill(byId("answer"));
  const several = Boolean(answer.offers);
  const dismiss = button(answer.proposals.length ? "Decline" : "Close", () => change("decline"), { name: "decline" });
  const proposals = answer.proposals.map(({ title, verb, changes, figures }, proposal) =>
    element("div", { className: "proposal" },
      element("p", {}, title),
      figures.length > 0 && figureList(figures),
      actions(
        button(verb, () => replacing("accept", { answered, proposal }), { className: "primary", name: `accept-${proposal}` }),
        several ? button("Show", () => compare(proposal), { name: `show-${proposal}` }) : dismiss),
      several && desk.comparison?.proposal === proposal && changeList(changes),
      !several && !changes.length && muted("Nothing else has to move.")));
  const lists = answer.lists.flatMap(([heading, lines]) => [element("h3", {}, lines.length > 3 ? `${heading}: ${lines.length}` : heading), list(lines)]);
  fill(byId("answer"), card(answer.tone, answer.title,
    answer.text && element("p", {}, answer.text),
    ...(several ? [lists, proposals.length > 0 && element("h3", {}, answer.offers), proposals] : [proposals, lists]),
    answer.figures.length > 0 && figureList(answer.figures),
    changeList(!several && answer.proposals[0]?.changes || answer.changes),
    (several || !proposals.length) && actions(dismiss)));
}

export function showOrder(id) {
  const bar = desk.plan.drawing.bars.find((x) => x.order === id);
  if (!bar && !desk.plan.orders.some((x) => x.id === id)) return;
  desk.showTab("Plan");
  if (!bar) return addForm(null, null, { order: id });
  choose(bar.id, { closer: true });
  byId("board").focus({ preventScroll: true });
}

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** The orders, shipped ones too, whose number, customer or other text holds what was typed. */
export function matches() {
  const words = folded(byId("find").value).split(/\s+/).filter(Boolean);
  if (!words.length || !desk.plan) return [];
  const orders = [...desk.plan.orders, ...desk.plan.shipped], texts = (order) => folded([order.id, ...order.about].join("\n"));
  const exact = orders.filter((order) => texts(order).includes(words.join(" ")));
  return exact.length ? exact : orders.filter((order) => words.every((word) => texts(order).includes(word)));
}

export function drawFound(orders) {
  const bars = new Map(desk.plan.drawing.bars.map((bar) => [bar.order, bar]));
  const rows = orders.map(({ id, about, shipped }) => [
    [element("b", {}, id), ` ${[shipped || bars.get(id)?.tip[1] || "not planned", ...about].join(", ")}`],
    () => showOrder(id),
  ]);
  fill(byId("found"), byId("find").value.trim() && card("", `${plural(rows.length, "order")} found`, list(rows)));
}

function breachCard({ breaches }) {
  const reveal = ({ lane, span }) => {
    desk.tab = span ? "Plan" : "Totals";
    desk.render();
    if (span) timeline.reveal(lane, ...span, true);
  };
  return card("no", "Broken rules",
    list(breaches.map((x) => [[element("span", { className: "badge" }, x.number), x.message], () => reveal(x)])),
    shown() === desk.plan && [
      muted("Mend keeps what is pinned, and moves the rest."),
      !desk.state.task && actions(button("Mend with options…", mendDialog, { name: "mend-options" })),
    ]);
}

const faultCard = (faults) => card("no", `${plural(faults.length, "fault")} in the plant's tables`,
  list(faults.map((x) => [[element("b", {}, `${x.place}: `), x.message], () => showTable(x.table, x.at, x)])),
  muted("The plan waits until they are mended. What you typed is kept."));

function whatIfCard({ plant, figures, changes }) {
  const row = (cells, tag) => element("tr", {}, cells.map((text, n) => element(tag, { className: n ? "number" : "" }, text)));
  return card("open", "What if",
    plant.length ? list(plant) : muted("Change anything in the tab Plant, or move something on the plan. Then mend or solve."),
    element("table", {}, row(["", "As it was", "What if"], "th"), figures.map((cells) => row(cells, "td"))),
    !desk.state.answer?.changes.length && changeList(changes));
}

export function drawStatus(plan) {
  const { headlines, cautions, given_up: givenUp, late, faults } = shown(), { draft_fault: fault, task, disk } = desk.state;
  const guide = desk.state.source.kind === "new" && !plan.planned && card("", "A new plant", list([
    "Settings: the first day, and how many.",
    "Grades: each product, with its rate and what it costs to hold.",
    "Tanks: at least one for each grade.",
    "Changeovers: the hours between two grades.",
    "Orders: type them, or drop an export on the page.",
    "For several units, or batches, fill in Units and leave the grades' rates empty.",
  ]));
  if (faults) return fill(byId("status"), fault && card("no", fault), faultCard(faults), guide);
  fill(byId("status"),
    fault && card("no", fault),
    guide,
    disk && card("no", disk.message, disk.faults && faultTable(disk),
      disk.unmerged && actions(button("Take the file", () => change("revert"), { name: "take-file", title: "Your work is set aside, under Open" }))),
    desk.plan.what_if && whatIfCard(desk.plan.what_if),
    plan.planned && !plan.valid && breachCard(plan.drawing),
    shown() === desk.plan && givenUp.length > 0 && card("open", "Given up", list(givenUp)),
    shown() === desk.plan && late.length > 0 && card("open", "Late", list(late)),
    plan.pinned.length > 0 && card("", `${plan.pinned.length} pinned`,
      muted("What you edit is pinned, and marked with a dot. Every later plan leaves it where it is."),
      !task && actions(button("Unpin all", () => change("unpin")))),
    cautions.length > 0 && card("open", "Worth a look", list(cautions)),
    plan.planned
      ? !desk.plan.what_if && card("", "In figures", figureList(headlines))
      : !task && !desk.state.answer?.proposals.length &&
        card("", "There is no plan yet", muted(`Solve finds one for the ${plural(shown().orders.length, "truck")}. You can stop it when the cost is good enough.`)),
    desk.tab === "Plan" && plan.planned && !desk.chosen &&
      muted("Drag a run or a truck to move it, or a run's end to stretch it. Double-click a lane to add. Ctrl and the wheel zoom."),
    desk.tab === "Plant" && muted("Type to change a cell, or paste from a spreadsheet. A grey value is what an empty cell stands for."));
}
