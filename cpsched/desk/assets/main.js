// Puts the desk together: the header, the commands and their keys, and keeping up with the server.

import { choose, drawBoard, editable, shown } from "./board.js";
import { change, desk, send, tab, toast } from "./client.js";
import { addForm, drawEditor } from "./editor.js";
import { openDialog, save, saveDialog } from "./files.js";
import { compare, drawAnswer, drawFound, drawStatus, drawTask, matches, settings, showOrder } from "./panel.js";
import { promiseDialog, updateDialog } from "./questions.js";
import { TABS, drawSection } from "./sections.js";
import { button, byId, dialog, faultTable, fill, money, muted } from "./widgets.js";

// Milliseconds between looks at the server: for a search's progress, and for other tabs' changes.
const BUSY_POLL = 300, IDLE_POLL = 1000;

const KEYS = [
  ["S", "Solve"], ["Esc", "Stop, or let go of the selection"], ["M", "Mend around the pins"],
  ["N", "Can we take this order?"], ["U", "The morning's update"], ["B", "Before or after"],
  ["/", "Find an order or a customer"], ["1 to 8", "Switch tabs"], ["O", "Open"], ["Ctrl+S", "Save"],
  ["Ctrl+Z, Ctrl+Y", "Undo, redo"], ["A", "Add a run, batch or truck"],
  ["← → ↑ ↓", "Select a run, batch or truck"], ["Shift+← →", "Move it by an hour"],
  ["+ −", "Stretch or shorten it"], ["Enter", "Edit it in the form"], ["P", "Pin or unpin it"], ["Delete", "Delete it"],
];

function undo() {
  send("undo", {}).catch((error) => error.conflict !== "other-tab"
    ? toast(error.message)
    : dialog("Undo another tab's change?", [element("p", {}, error.message)], {
      verb: "Undo it", submit: () => send("undo", { confirmed: true }),
    }));
}

const onPlan = (action) => () => {
  desk.tab = "Plan";
  desk.lastForm = null;
  return action();
};
const idle = () => desk.plan && !desk.state.task;
const planned = () => idle() && desk.plan.planned;

// For each button: what it does, when it can, and its key.
const COMMANDS = {
  open: [openDialog, () => !desk.state.task, "o"],
  save: [save, idle, "ctrl+s"],
  "save-as": [() => saveDialog(), idle, "ctrl+shift+s"],
  undo: [undo, () => idle() && desk.state.undo, "ctrl+z"],
  redo: [() => change("redo"), () => idle() && desk.state.redo, "ctrl+y", "ctrl+shift+z"],
  add: [onPlan(() => addForm()), () => idle() && editable(), "a"],
  promise: [promiseDialog, () => planned() && desk.plan.valid, "n"],
  update: [() => updateDialog(), planned, "u"],
  mend: [onPlan(() => change("mend")), () => planned() && !desk.plan.valid, "m"],
  solve: [onPlan(() => change("solve", { seconds: settings.seconds })), idle, "s"],
  help: [() => dialog("Keys", [element("table", {}, KEYS.map(([keys, does]) =>
    element("tr", {}, element("td", {}, element("kbd", {}, keys)), element("td", {}, does))))]), () => true, "?"],
};

function drawHeader(plan) {
  const { source, unsaved, undo, redo } = desk.state;
  for (const [id, [, possible]] of Object.entries(COMMANDS)) byId(id).disabled = !possible();
  if (!plan) return;
  const count = plan.drawing.breaches.length, broken = plan.planned && !plan.valid;
  const name = desk.plan.name || source.title;
  document.title = `${unsaved ? "• " : ""}${name}${broken ? " (breaks rules)" : ""} – cpsched`;
  byId("name").textContent = name;
  byId("source").textContent = `${shown().horizon} · ${source.title}${unsaved ? " · not saved" : ""}`;
  Object.assign(byId("verdict"), {
    hidden: false,
    className: `verdict ${broken ? "invalid" : plan.planned ? "" : "none"}`,
    textContent: broken ? `✕ Breaks rules: ${count}` : plan.planned ? "✓ Keeps every rule" : "No plan yet",
  });
  fill(byId("cost"), plan.planned && [
    element("span", { className: "muted" }, broken ? "Would cost " : "Cost "),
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
  const { comparison } = desk, banner = byId("banner");
  banner.hidden = !comparison;
  if (!comparison) return;
  const side = (text, name) => button(text, () => showSide(name), { "aria-pressed": comparison.side === name, title: "B" });
  const text = comparison.proposal === null ? "What changed is outlined."
    : desk.tab === "Plan" ? "A proposal: nothing changes until you accept it."
    : "This tab shows the plan without the proposal.";
  fill(banner, element("span", {}, text), side("Before", "before"), side("After", "after"));
}

/** With `preview`, only what follows a drag is drawn. */
desk.render = (preview = null, skip = undefined) => {
  const plan = preview || shown();
  drawHeader(plan);
  if (!plan) return drawAnswer();
  drawStatus(plan);
  if (preview) return drawBoard(preview, skip);
  const found = matches();
  desk.found = new Set(found.map((order) => order.id));
  for (const one of byId("tabs").children) one.setAttribute("aria-selected", one.textContent === desk.tab);
  byId("board").hidden = desk.tab !== "Plan";
  byId("section").hidden = desk.tab === "Plan";
  drawBanner();
  drawFound(found);
  drawAnswer();
  drawEditor();
  if (desk.tab === "Plan") drawBoard();
  else drawSection();
};

desk.onState = (state, path) => {
  const old = desk.state, rows = (plan) => plan?.drawing.bars.filter((bar) => bar.grade !== undefined).length;
  desk.state = state;
  if (state.plan) {
    const stillThere = ["edit", "pin", "unpin"].includes(path) || (["undo", "redo"].includes(path) && rows(state.plan) === rows(desk.plan));
    if (!stillThere) desk.chosen = desk.adding = null;
    if (path === "state" && old.revision >= 0 && state.author !== tab) toast("The plan was changed in another tab.");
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
  else if (answer?.proposals.length === 1 && answer.tone !== "no") compare(0);
  if (answer?.proposals.length && !document.querySelector("dialog[open]")) byId("answer").querySelector("button.primary").focus();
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

function showTab(name) {
  desk.tab = name;
  desk.render();
}

function onKey(event) {
  if (document.querySelector("dialog[open]") || event.altKey || event.defaultPrevented) return;
  const control = event.ctrlKey || event.metaKey, typing = event.target.matches("input, select");
  const key = (control ? `ctrl+${event.shiftKey ? "shift+" : ""}` : "") + event.key.toLowerCase();
  if (key === "escape") {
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
  else if (TABS[key - 1]) showTab(TABS[key - 1]);
  else if (key.startsWith("arrow") && desk.tab === "Plan" && event.target !== byId("board")) {
    byId("board").focus();
    byId("board").dispatchEvent(new KeyboardEvent("keydown", { key: event.key, shiftKey: event.shiftKey }));
  } else return;
  event.preventDefault();
}

desk.tab = TABS[0];
byId("tabs").append(...TABS.map((name, n) => button(name, () => showTab(name), { role: "tab", title: String(n + 1) })));
for (const [id, [run]] of Object.entries(COMMANDS)) byId(id).onclick = run;
byId("find").oninput = () => desk.render();
byId("find").addEventListener("keydown", ({ key }) => key === "Enter" && matches().length && showOrder(matches()[0].id));
document.addEventListener("keydown", onKey);
await poll();
if (!desk.plan && desk.state.revision >= 0) openDialog();
document.body.dataset.ready = "yes";
