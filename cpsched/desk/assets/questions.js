// The forms of "Can we take this order?" and of the morning's update.

import { desk, send } from "./client.js";
import { tableOptions, upload } from "./files.js";
import { actions, button, dialog, field, isoOf, moment, muted, number, select } from "./widgets.js";

// Days past the horizon that a window or a repair may reach.
const PAST_END = 14;
const MORNING_HOUR = 6;

/** A form whose answer comes later. If that is a fault in what was typed, the form comes back. */
function questionDialog(title, content, options) {
  desk.lastForm = dialog(title, content, options);
  return desk.lastForm;
}

export function promiseDialog() {
  const { now, products, drawing } = desk.plan;
  const day = Math.min(24 * Math.floor(now / 24) + 48, drawing.hours - 24);
  const from = moment("from", day), to = moment("to", day + 24, { midnight: true }), fixed = moment("now", now);
  questionDialog("Can we take this order?", [
    field("Grade", select("grade", products)),
    field("Tonnes", number("volume", "", { min: 0.001 })),
    field("Loads from", from),
    field("Loads by", to),
    field("Order number", element("input", { name: "order", placeholder: "optional" })),
    field("On site only", element("input", { name: "onsite", type: "checkbox" })),
    field("Change nothing before", fixed),
  ], {
    verb: "Ask",
    submit: ({ grade, volume, order, onsite }) => send("promise", {
      grade: grade.value, volume: volume.value, from: isoOf(from.value), to: isoOf(to.value),
      order_id: order.value.trim() || null, onsite_only: onsite.checked, now: isoOf(fixed.value),
    }),
  });
}

/** For each kind of event: its name, and its fields as `[key, label, control]`. */
function eventKinds(now) {
  const { tanks, units, barges } = desk.plan;
  const tankNames = tanks.map((tank) => tank.name);
  const order = () => ["subject", "order", element("input", { list: "order-ids", required: true })];
  const tank = () => ["subject", "tank", select("", tankNames)];
  const time = (key, label, hour, more) => [key, label, moment(key, hour, { pastEnd: PAST_END, ...more })];
  const stop = () => [time("start", "from", now), time("end", "until", now + 12)];
  const tonnes = (label, required = true) => ["tonnes", label, number("", "", { required })];
  return {
    "no-show": ["Truck did not come", () => [order(), time("end", "may now load until", now, { optional: true })]],
    loaded: ["Other amount loaded", () => [order(), tonnes("tonnes")]],
    cancelled: ["Order cancelled", () => [order()]],
    down: ["Unit down", () => [units[0].name && ["subject", "unit", select("", units.map((x) => x.name))], ...stop()]],
    level: ["Gauge reading", () => [tank(), tonnes("holds, in tonnes")]],
    outage: ["Tank out of use", () => [tank(), ...stop()]],
    "failed-test": ["Failed test", () => [tank(), time("end", "held until", now + 12), tonnes("tonnes lost", false)]],
    late: ["Barge or receipt late", () => [
      ["subject", "barge, or the receipt's tank", select("", [...barges, ...tankNames])],
      ["hours", "hours", number("", "", { min: 1, step: 1 })],
    ]],
  };
}

function eventRow(kind, [title, fields]) {
  const listed = fields().filter(Boolean);
  const row = element("div", { className: "event" },
    element("b", {}, title),
    listed.map(([, label, control]) => element("label", {}, label, control)),
    button("✕", () => row.remove(), { "aria-label": "Remove" }));
  row.values = () => ({
    kind,
    ...Object.fromEntries(listed.filter(([, , { value }]) => value !== "" && value !== null).map(
      ([key, , { value }]) => [key, ["start", "end"].includes(key) ? isoOf(value) : key === "subject" ? value : Number(value)])),
  });
  return row;
}

/** The hour on this computer's clock if that lies in the plan, and otherwise the next morning. */
function likelyNow() {
  const { now, drawing } = desk.plan;
  const clock = vis.moment.utc(vis.moment().format("YYYY-MM-DDTHH:00")).diff(vis.moment.utc(drawing.start), "hours");
  return now <= clock && clock < drawing.hours ? clock : 24 * Math.floor(now / 24) + 24 + MORNING_HOUR;
}

export function updateDialog(table = null) {
  const now = moment("now", likelyNow(), { pastEnd: 1 }), events = element("div"), options = tableOptions();
  const chosen = element("span", {}, table?.name || "none: the orders stay as they are");
  const picker = element("input", { type: "file", hidden: true, onchange: () => box.takeFile(picker.files[0]) });
  const add = (kind) => {
    events.append(eventRow(kind, eventKinds(now.value)[kind]));
    events.lastChild.querySelector("input, select").focus();
  };
  const box = questionDialog("The morning's update", [
    field("It is now", now),
    field("Hours of notice for a truck", number("notice", 12, { step: 1 })),
    field("The ERP's open orders", element("span", {}, button("Choose…", () => picker.click()), " ", chosen)),
    picker,
    element("h3", {}, "What went otherwise than planned?"),
    muted("Whatever you do not report went as planned."),
    events,
    actions(Object.entries(eventKinds(0)).map(([kind, [title]]) => button(`+ ${title}`, () => add(kind), { name: kind }))),
    element("datalist", { id: "order-ids" }, desk.plan.orders.map((x) => element("option", { value: x.id }, x.about.join(", ")))),
    options,
  ], {
    verb: "Update",
    wide: true,
    submit: ({ notice }) => send("update", {
      now: isoOf(now.value), notice_hours: Number(notice.value), upload: table?.upload,
      options: options.values(), events: [...events.children].map((row) => row.values()),
    }),
  });
  box.takeFile = (file) => upload(file, "table").then((state) => {
    table = state.table;
    chosen.textContent = table.name;
    picker.value = "";
  }, box.refuse);
}
