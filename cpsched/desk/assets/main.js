// Puts the desk together: the header, the commands and their keys, and keeping up with the server.

import { cancelDrag, choose, drawBoard, editable, shown } from "./board.js";
import { change, desk, request, send, tab, toast } from "./client.js";
import { addForm, addable, drawEditor } from "./editor.js";
import { downloadReport, openDialog, save, saveAs } from "./files.js";
import { updateDialog } from "./morning.js";
import { compare, drawAnswer, drawFound, drawStatus, drawTask, matches, showOrder } from "./panel.js";
import { promiseDialog, solveDialog } from "./questions.js";
import { TABS, drawSection, shownTabs } from "./sections.js";
import { drawTables, showLastTable } from "./tables.js";
import { button, byId, confirming, dialog, faultTable, fill, money, muted, replacing } from "./widgets.js";

// Milliseconds between looks at the server: for a search's progress, and for other tabs' changes.
const BUSY_POLL = 300, IDLE_POLL = 1000;

const KEYS = [
  ["S", "Solve"], ["Esc", "Stop, cancel a drag, or let go of the selection"], ["M", "Mend around the pins"],
  ["N", "Can we take this order?"], ["U", "The morning's update"], ["W", "What if"], ["L", "Rank the limits"], ["B", "Before or after"],
  ["/", "Find an order or a customer"], ["1 to 9, 0", "Switch tabs; 0 is the last"], ["O", "Open"], ["Ctrl+S", "Save"],
  ["Ctrl+Z, Ctrl+Y", "Undo, redo"], ["A", "Add a run, batch or truck"],
  ["← → ↑ ↓", "Select a run, batch or truck"], ["Shift+← →", "Move it by a step"],
  ["+ −", "Stretch or shorten it"], ["Enter", "Edit it in the form"], ["P", "Pin or unpin it"], ["Delete", "Delete it"],
];

const undo = () => confirming("undo", {}, "Undo another tab's change?", "Undo it").catch((error) => toast(error.message));

const onPlan = (action) => () => {
  desk.tab = "Plan";
  desk.lastForm = null;
  return action();
};
const idle = () => desk.plan && !desk.state.task;
const sound = () => idle() && !desk.plan.faults;
const planned = () => sound() && desk.plan.planned;

// For each button: what it does, when it can, and its key.
const COMMANDS = {
  open: [openDialog, () => !desk.state.task, "o"],
  save: [save, idle, "ctrl+s"],
  "save-as": [saveAs, idle, "ctrl+shift+s"],
  report: [downloadReport, planned],
  undo: [undo, () => idle() && desk.state.undo, "ctrl+z"],
  redo: [() => change("redo"), () => idle() && desk.state.redo, "ctrl+y", "ctrl+shift+z"],
  add: [onPlan(() => addForm()), () => sound() && editable() && addable().length, "a"],
  promise: [promiseDialog, () => planned() && desk.plan.valid, "n"],
  update: [() => updateDialog(), planned, "u"],
  mend: [onPlan(() => change("mend")), () => planned() && !desk.plan.valid, "m"],
  "what-if": [() => change("what_if").then(() => desk.showTab("Plant")), () => planned() && !desk.plan.what_if, "w"],
  limits: [onPlan(() => change("limits")), () => planned() && desk.plan.valid, "l"],
  solve: [onPlan(solveDialog), sound, "s"],
  help: [() => dialog("Keys", [element("table", {}, KEYS.map(([keys, does]) =>
    element("tr", {}, element("td", {}, element("kbd", {}, keys)), element("td", {}, does))))]), () => true, "?"],
};

/** Only the tab Plan shows a proposal. On the others, the header describes the plan in force. */
const inTab = () => (desk.tab === "Plan" ? shown() : desk.plan);

function drawHeader(plan) {
  const { source, unsaved, undo, redo } = desk.state;
  for (const [id, [, possible]] of Object.entries(COMMANDS)) byId(id).disabled = !possible();
  if (!plan) return;
  const { faults, given_up: givenUp, late, robust, horizon } = inTab(), broken = plan.planned && !plan.valid;
  const name = desk.plan.name || source.title;
  document.title = `${unsaved ? "• " : ""}${name}${broken ? " (breaks rules)" : ""} – cpsched`;
  byId("name").textContent = name;
  byId("source").textContent = `${unsaved ? "Not saved · " : ""}${horizon} · ${source.title}`;
  const [look, verdict] = faults ? ["invalid", `✕ Faults in the tables: ${faults.length}`]
    : !plan.planned ? ["none", "No plan yet"]
    : broken ? ["invalid", `✕ Breaks rules: ${plan.drawing.breaches.length}`]
    : givenUp.length ? ["short", `! Given up: ${givenUp.length}`]
    : late.length ? ["short", `! Late: ${late.length}`]
    : ["", "✓ Keeps every rule"];
  Object.assign(byId("verdict"), { hidden: false, className: `verdict ${look}`, textContent: verdict });
  fill(byId("cost"), plan.planned && !faults && [
    element("span", { className: "muted" }, broken ? "Would cost " : robust ? "Robust plan, cost " : "Not robust, cost "),
    element("b", { className: broken ? "muted" : "" }, money(plan.cost)),
  ]);
  byId("undo").title = undo ? `Undo: ${undo} (Ctrl+Z)` : "";
  byId("redo").title = redo ? `Redo: ${redo} (Ctrl+Y)` : "";
  byId("mend").classList.toggle("primary", broken);
  byId("solve").classList.toggle("primary", !broken);
}

function showSide(side) {
  desk.comparison.side = side;
  desk.render();
}

function drawBanner() {
  const { comparison } = desk, banner = byId("banner"), proposed = comparison && comparison.proposal !== null;
  const whatIf = desk.plan.what_if && !proposed, idleOnly = { disabled: Boolean(desk.state.task) };
  banner.hidden = !comparison && !whatIf;
  const side = (text, name) => button(text, () => showSide(name), { "aria-pressed": comparison.side === name, title: "B" });
  const text = whatIf ? "A what-if: the plan as it was is kept until you choose."
    : !proposed ? "What changed is outlined in the tab Plan."
    : desk.tab === "Plan" ? "A proposal: nothing changes until you accept it."
    : "This is the plan without the proposal, which has not been accepted yet.";
  fill(banner, element("span", {}, text),
    comparison && desk.tab === "Plan" && [side("Before", "before"), side("After", "after")],
    !comparison && button("Show the differences", () => compare(null), { name: "differences" }),
    whatIf && [
      button("Keep it", () => replacing("end_what_if", { keep: true }), { name: "keep", ...idleOnly }),
      button("Go back", () => change("end_what_if"), { name: "go-back", ...idleOnly }),
    ]);
}

/** With `preview`, only what follows a drag is drawn. */
desk.render = (preview = null, skip = undefined) => {
  const plan = preview || shown();
  drawHeader(preview || inTab());
  if (!plan) return drawAnswer();
  drawStatus(plan);
  if (preview) return drawBoard(preview, skip);
  const found = matches();
  desk.found = new Set(found.map((order) => order.id));
  if (!shownTabs().includes(desk.tab)) desk.tab = TABS[0];
  for (const one of byId("tabs").children) {
    one.hidden = !shownTabs().includes(one.textContent);
    one.setAttribute("aria-selected", one.textContent === desk.tab);
  }
  byId("board").hidden = desk.tab !== "Plan";
  byId("tables").hidden = desk.tab !== "Plant";
  byId("section").hidden = ["Plan", "Plant"].includes(desk.tab);
  drawBanner();
  drawFound(found);
  drawAnswer();
  drawEditor();
  if (desk.tab === "Plan") drawBoard();
  else if (desk.tab === "Plant") drawTables();
  else drawSection();
};

desk.onState = (state, path) => {
  const old = desk.state, rows = (plan) => plan?.drawing.bars.filter((bar) => bar.grade !== undefined).length;
  desk.state = state;
  if (state.plan) {
    const stillThere = ["edit", "pin", "unpin"].includes(path) || (["undo", "redo"].includes(path) && rows(state.plan) === rows(desk.plan));
    if (!stillThere) desk.chosen = desk.adding = null;
    if (path === "state" && old.revision >= 0 && state.author !== tab) {
      desk.foreign++;
      if (state.author) toast("The plan was changed in another tab.");
      // A form that was filled in for one plant must not be sent for another.
      if (state.opened !== old.opened) document.querySelector("dialog[open]")?.close();
    }
    if (state.opened !== old.opened) desk.lastForm = null;
    desk.plan = state.plan;
  }
  const answered = state.answered !== old.answered;
  if (answered) desk.comparison = null;
  drawTask();
  const gist = ({ plan, task, ...rest }) => JSON.stringify([rest, !task]);
  if (gist(state) !== gist(old)) desk.render();
  if (!answered) return;
  const { answer, failure } = state;
  if (failure && old.revision >= 0) {
    if (desk.lastForm) desk.lastForm.refuse(failure);
    else dialog("That cannot be done", faultTable(failure));
  }
  if (answer) document.querySelector("aside").scrollTo(0, 0);
  if (answer?.changes.length) compare(null);
  else if (answer?.proposals.length === 1 && !answer.offers) compare(0);
  // Enter accepts good news only.
  if (answer?.tone === "yes" && answer.proposals.length && !document.querySelector("dialog[open]")) byId("answer").querySelector("button.primary").focus({ preventScroll: true });
};

async function poll() {
  try {
    if (!desk.dragging) await send("state");
    document.querySelector("dialog.closed")?.close();
  } catch (error) {
    if (error.status === undefined) console.error(error);
    else if (!document.querySelector("dialog.closed")) {
      const text = "Your work is kept. Start cpsched desk again, and use the address that it gives.";
      dialog("The desk has been closed", [muted(text)]).classList.add("closed");
    }
  }
  setTimeout(poll, desk.state.task ? BUSY_POLL : IDLE_POLL);
}

desk.showTab = (name) => {
  desk.tab = name;
  desk.render();
};

function onKey(event) {
  const control = event.ctrlKey || event.metaKey, inGrid = event.target.closest("#grid");
  const typing = event.target.matches("input, select");
  const key = (control ? `ctrl+${event.shiftKey ? "shift+" : ""}` : "") + event.key?.toLowerCase();
  if (document.querySelector("dialog[open]")) {
    if (key !== "ctrl+s") return;
    event.preventDefault();
    return document.querySelector("dialog[open]").refuse({ message: "Not saved: finish this form first, or close it." });
  }
  if (event.altKey || event.defaultPrevented || (!control && (inGrid || !event.target.isConnected))) return;
  if (key === "escape") {
    if (desk.dragging) return cancelDrag();
    if (desk.state.task) return change("stop");
    if (!desk.plan) return;
    if (event.target === byId("find")) event.target.value = "";
    if (typing && event.target.closest("#editor") && !desk.adding) return byId("board").focus();
    choose(null);
    return byId("board").focus();
  }
  if (typing && !(key === "ctrl+s" || (control && event.target.closest("#editor")))) return;
  const command = Object.keys(COMMANDS).find((id) => COMMANDS[id].includes(key));
  if (command) byId(command).click();
  else if (key === "/") byId("find").focus();
  else if (key === "b" && desk.comparison) showSide(desk.comparison.side === "after" ? "before" : "after");
  else if (/^\d$/.test(key)) desk.showTab(shownTabs().at(key - 1));
  else if (key.startsWith("arrow") && desk.tab === "Plan" && event.target !== byId("board")) {
    byId("board").focus();
    byId("board").dispatchEvent(new KeyboardEvent("keydown", { key: event.key, shiftKey: event.shiftKey }));
  } else return;
  event.preventDefault();
}

desk.tab = TABS[0];
byId("tabs").append(...TABS.map((name) => button(name, name === "Plant" ? showLastTable : () => desk.showTab(name), { role: "tab", name: `tab:${name}` })));
for (const [id, [run]] of Object.entries(COMMANDS)) byId(id).onclick = run;
byId("find").oninput = () => desk.render();
byId("find").addEventListener("keydown", ({ key }) => key === "Enter" && matches().length && showOrder(matches()[0].id));
document.addEventListener("keydown", onKey);
desk.options = await request("options");
await poll();
if (!desk.plan && desk.state.revision >= 0) openDialog();
document.body.dataset.ready = "yes";
