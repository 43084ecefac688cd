// The timeline with its mouse and keys. It asks the server what each edit does.

import { change, desk, request, toast } from "./client.js";
import { addForm } from "./editor.js";
import { byId, isoOf } from "./widgets.js";

export const timeline = new PlanTimeline(byId("timeline"), {
  editable: { updateTime: true, updateGroup: true },
  itemsAlwaysDraggable: { item: true, range: true },
  snap: (time) => timeline.time(Math.round(timeline.hour(time))),
  onMoving: dragged,
  onMove: dropped,
});

export function rowOf(id) {
  const [table, index] = id.split(":");
  return { table, index: Number(index) };
}

export const barOf = (id) => desk.plan.drawing.bars.find((bar) => bar.id === id);
const isRow = (bar) => Boolean(bar) && rowOf(bar.id).table in desk.plan.rows && !bar.tip[0].startsWith("Before: ");
export const hasLength = (table) => ["production", "transfers", "loads", "discharges"].includes(table);
const stretches = (bar) => hasLength(rowOf(bar.id).table);

/** The plan on the screen: the desk's own, or one side of a comparison. */
export const shown = () => desk.comparison?.[desk.comparison.side] || desk.plan;
export const editable = () => !desk.state.task && !desk.plan.faults && shown() === desk.plan;

/** `plan` may be a preview of a drag, and `skip` the bar under the pointer. */
export function drawBoard(plan = shown(), skip = undefined) {
  const { comparison } = desk;
  const pinned = new Set(plan.pinned);
  const chosen = plan.drawing.bars.find((bar) => bar.id === desk.chosen);
  const lanes = plan.drawing.lanes.filter((lane) => lane.takes?.includes(chosen?.sort));
  timeline.draw(plan.drawing, {
    skip,
    now: plan.now,
    before: comparison?.side === "after" && comparison.before.planned ? comparison.before.drawing : null,
    window: chosen?.window && { span: chosen.window, lanes: lanes.map((lane) => lane.id) },
    movable: (bar) => editable() && isRow(bar) && bar.stop > plan.now,
    classes: (bar) => [
      bar === chosen && "chosen", pinned.has(bar.id) && "pinned", desk.found.has(bar.order) && "found",
      stretches(bar) && "stretches",
    ],
  });
}

export function choose(id, { closer = false } = {}) {
  desk.chosen = id;
  desk.adding = null;
  desk.render();
  const bar = id && barOf(id);
  if (!bar) return;
  timeline.reveal(bar.lane, bar.start, bar.stop, closer);
  byId("editor").scrollIntoView({ block: "nearest" });
}

/** The edit that puts a bar at other steps, or in another lane. */
function editFor(bar, start, stop, laneId = bar.lane) {
  const fields = { start: isoOf(start), ...(stretches(bar) && { hours: (stop - start) / desk.plan.drawing.per_hour }) };
  const name = laneId.slice(laneId.indexOf(":") + 1);
  if (laneId !== bar.lane) fields[laneId.split(":")[0]] = name;
  return { ...rowOf(bar.id), fields };
}

/** Keeps a dragged item to its own kind of lane, to a step or more, and to the horizon. */
function settled(item) {
  const bar = barOf(item.id);
  const lane = desk.plan.drawing.lanes.find((x) => x.id === item.group);
  let [start, stop] = cancelled ? [bar.start, bar.stop] : [item.start, item.end].map((time) => Math.round(timeline.hour(time)));
  const slid = !stretches(bar) || (start !== bar.start && stop !== bar.stop);
  const [first, last] = [Math.min(desk.plan.now, bar.start), desk.plan.drawing.steps];
  if (slid) {
    start = Math.max(first, Math.min(start, last - (bar.stop - bar.start)));
    stop = start + bar.stop - bar.start;
  } else if (start === bar.start) stop = Math.max(start + 1, Math.min(stop, last));
  else start = Math.min(stop - 1, Math.max(start, first));
  const group = !cancelled && lane?.takes?.includes(bar.sort) ? lane.id : bar.lane;
  Object.assign(item, { start: timeline.time(start), end: timeline.time(stop), group });
  const moved = start !== bar.start || stop !== bar.stop || group !== bar.lane;
  return { edit: editFor(bar, start, stop, group), moved };
}

// One preview is asked for at a time, and always for the latest place.
let wanted = null, asked = null, waiting = false;
// The library cannot end a drag early, so after Esc the bar is held in place until it is let go.
let cancelled = false;

export function cancelDrag() {
  cancelled = true;
  wanted = asked;
  timeline.forget(desk.chosen);
  desk.render();
}

function dragged(item, place) {
  if (cancelled) return settled(item) && place(item);
  desk.dragging = true;
  desk.chosen = item.id;
  wanted = JSON.stringify(settled(item).edit);
  place(item);
  preview(item.id);
}

async function preview(id) {
  if (waiting || wanted === asked) return;
  [waiting, asked] = [true, wanted];
  const plan = await request("preview", JSON.parse(asked)).catch(() => null);
  waiting = false;
  if (!desk.dragging || cancelled) return;
  if (plan) desk.render(plan, id);
  preview(id);
}

async function dropped(item, place) {
  const { edit, moved } = settled(item);
  place(item);
  wanted = asked = null;
  desk.dragging = false;
  const done = moved && (await change("edit", edit));
  timeline.forget(item.id);
  if (!done) desk.render();
  else drawBoard();
}

const board = byId("board");
let pressed = null;
board.addEventListener("pointerdown", (event) => {
  cancelled = false;
  pressed = { ...timeline.under(event), x: event.clientX, y: event.clientY };
}, true);
// The library ends a drag without a word if the pointer is lost, as on a switch of windows.
window.addEventListener("pointercancel", () => (desk.dragging = false));
board.addEventListener("pointerup", (event) => {
  if (!pressed?.lane) return;
  board.focus({ preventScroll: true });
  const still = Math.hypot(event.clientX - pressed.x, event.clientY - pressed.y) < 4;
  if (still && !desk.dragging && editable()) choose(isRow(pressed.bar) ? pressed.bar.id : null);
}, true);
board.addEventListener("dblclick", (event) => {
  const { lane, hour, bar } = timeline.under(event);
  if (lane && !isRow(bar) && editable()) addForm(lane, Math.floor(hour));
});

/** Selects the next bar in time, or the nearest in the next lane that has one. */
function walk(across, down) {
  const { bars, lanes } = desk.plan.drawing;
  const rows = bars.filter(isRow).sort((a, b) => a.start - b.start);
  const from = barOf(desk.chosen);
  const used = lanes.map((lane) => lane.id).filter((id) => rows.some((bar) => bar.lane === id));
  const lane = from ? used[used.indexOf(from.lane) + down] : used[0];
  const own = rows.filter((bar) => bar.lane === lane);
  const step = from ? from.start : Math.max(timeline.window()[0], desk.plan.now);
  const nearest = [...own].sort((a, b) => Math.abs(a.start - step) - Math.abs(b.start - step))[0];
  const next = from && across ? own[own.indexOf(from) + across] : nearest;
  if (next) choose(next.id);
}

async function nudge(by, longer) {
  const id = desk.chosen;
  if (longer && !stretches(barOf(id))) return toast("Its length is fixed.");
  await change("edit", () => {
    const bar = barOf(id);
    return editFor(bar, bar.start + by, Math.max(bar.start + by + 1, bar.stop + by + longer));
  });
  const bar = barOf(id);
  if (bar) timeline.reveal(bar.lane, bar.start, bar.stop);
}

export const pinChosen = () => change("pin", rowOf(desk.chosen));

export function deleteChosen() {
  if (!desk.chosen) return;
  const row = rowOf(desk.chosen);
  desk.chosen = null;
  return change("edit", row);
}

board.addEventListener("keydown", (event) => {
  if (!desk.plan || !editable() || event.target !== board || event.ctrlKey || event.metaKey || event.altKey) return;
  const across = { ArrowLeft: -1, ArrowRight: 1 }[event.key] || 0;
  const down = { ArrowUp: -1, ArrowDown: 1 }[event.key] || 0;
  const onChosen = {
    "+": () => nudge(0, 1), "=": () => nudge(0, 1), "-": () => nudge(0, -1),
    Delete: deleteChosen, Backspace: deleteChosen, p: pinChosen, P: pinChosen,
    Enter: () => byId("editor").querySelector("select").focus(),
  }[event.key];
  if (across && event.shiftKey && desk.chosen) nudge(across, 0);
  else if (across || down) walk(across, down);
  else if (onChosen && desk.chosen) onChosen();
  else return;
  event.preventDefault();
});
