// The form of the morning's update. What is typed in it stays until that update is accepted.

import { desk, send } from "./client.js";
import { tablePicker } from "./files.js";
import { riskOptions, tableOptions, timeLimit } from "./options.js";
import { questionDialog } from "./questions.js";
import { actions, button, dayOf, field, isoOf, moment, muted, number, select, stepsPerDay } from "./widgets.js";

const MORNING = "06:00";

/** For each kind of event: its name, and its fields as `[key, label, control]`. */
function eventKinds(typed, now) {
  const { units, barges } = desk.plan, tanks = [...new Set(desk.plan.tanks.map((tank) => tank.name))];
  const unitNames = units.map((unit) => unit.name).filter(Boolean);
  const subject = (label, names) => ["subject", label, select("subject", names, typed.subject)];
  const order = (label = "order") => ["subject", label, element("input", { name: "subject", list: "order-ids", required: true, value: typed.subject ?? "" })];
  const time = (key, label, usual, wholeDay) => [key, label, moment(key, typed[key] ?? usual, { optional: !usual, wholeDay })];
  const amount = (key, label, required) => [key, label, number(key, typed[key] ?? "", { required })];
  const stop = () => [time("start", "from", now), time("end", "until", ""), amount("hours", "or for hours", false)];
  return {
    "no-show": ["Did not come", () => [
      order(barges.length ? "order or barge" : "order"), time("start", "may now load from", "", true), time("end", "to", "", true),
    ]],
    loaded: ["Loaded otherwise", () => [
      order(), amount("tonnes", "tonnes", false), time("start", "at", ""), ["tank", "from", select("tank", [["", "as planned"], ...tanks], typed.tank)],
    ]],
    cancelled: ["Order cancelled", () => [order()]],
    down: ["Unit down", () => [unitNames.length && subject("unit", [...unitNames, ["", "every unit"]]), ...stop()]],
    outage: ["Tank out of use", () => [subject("tank", tanks), ...stop()]],
    up: ["Back in use", () => [subject("unit or tank", [...(unitNames.length ? unitNames : [["", "the unit"]]), ...tanks]), time("start", "since", now)]],
    level: ["Gauge reading", () => [subject("tank", tanks), amount("tonnes", "holds, in tonnes", true), time("start", "if not now, at", "")]],
    "failed-test": ["Failed test", () => [
      subject("tank", tanks), time("end", "held until", ""), amount("hours", "or for hours", false), amount("tonnes", "tonnes lost", false),
    ]],
    late: ["Barge or delivery late", () => [subject("barge, or the delivery's tank", [...barges, ...tanks]), amount("hours", "hours", true)]],
  };
}

function eventRow(typed, now, onremove) {
  const [title, fields] = eventKinds(typed, now)[typed.kind], listed = fields().filter(Boolean);
  const row = element("div", { className: "event" },
    element("b", {}, title),
    listed.map(([, label, control]) => element("label", {}, label, control)),
    button("✕", () => onremove(row.remove()), { "aria-label": "Remove" }));
  row.values = () => ({
    kind: typed.kind,
    ...Object.fromEntries(listed.filter(([, , { value }]) => value !== "").map(([key, , { value, type }]) => [key, type === "number" ? Number(value) : value])),
  });
  return row;
}

/** The hour on this computer's clock if that lies in the plan, and otherwise the next morning. */
function likelyNow() {
  const { now, drawing } = desk.plan, clock = vis.moment().format("YYYY-MM-DDTHH:00");
  return isoOf(now) <= clock && clock < isoOf(drawing.steps) ? clock : `${dayOf(now + stepsPerDay())}T${MORNING}`;
}

/** `given` may hold a table of open orders, and the options that were typed for it. */
export function updateDialog(given = {}) {
  const key = `morning ${desk.state.opened} ${isoOf(desk.plan.now)}`;
  const typed = { events: [], notice: "", days: "", robust: desk.plan.robust, ...JSON.parse(sessionStorage[key] || "{}"), ...given };
  const now = moment("now", typed.now || likelyNow()), options = tableOptions(typed.options), risk = riskOptions();
  const notice = number("notice", typed.notice, { step: "any", required: false, placeholder: "as last time, or else 12" });
  const days = number("days", typed.days, { min: 1, step: 1, required: false, placeholder: "as far as the orders need" });
  const robust = element("input", { name: "robust", type: "checkbox", checked: typed.robust });
  // It is offered once an export has been doubted, and is never remembered.
  const trust = element("div", { hidden: true }, field("Trust the export", element("input", { name: "trust_export", type: "checkbox" })));
  trust.addEventListener("needed", () => (trust.hidden = false));
  const reported = () => [...events.children].map((row) => row.values());
  const keep = () => (sessionStorage[key] = JSON.stringify({
    now: now.value, notice: notice.value, days: days.value, robust: robust.checked,
    table: orders.table, listed: listed.table, options: options.typed(), events: reported(),
  }));
  const orders = tablePicker("none: the orders stay as they are", typed.table, keep);
  const listed = tablePicker("none", typed.listed, keep);
  const events = element("div", {}, typed.events.map((x) => eventRow(x, now.value, keep)));
  const add = (kind) => {
    events.append(eventRow({ kind }, now.value, keep));
    events.lastChild.querySelector("input, select").focus();
    keep();
  };
  const ids = [...desk.plan.orders.map((x) => [x.id, x.about.join(", ")]), ...desk.plan.barges.map((name) => [name, "barge"])];
  const box = questionDialog("The morning's update", [
    element("div", { className: "pair" },
      field("It is now", now), field("The ERP's open orders", orders),
      field("Hours of notice", notice), field("Days to plan ahead", days),
      timeLimit("update", 60), field("Keep the plan robust", robust)),
    element("h3", {}, "What went otherwise than planned?"),
    muted("Whatever you do not report went as planned."),
    events,
    actions(Object.entries(eventKinds({})).map(([kind, [title]]) => button(`+ ${title}`, () => add(kind), { name: kind }))),
    field("Or a table of them", listed),
    element("datalist", { id: "order-ids" }, ids.map(([value, about]) => element("option", { value }, about))),
    options, risk, trust,
  ], {
    verb: "Update",
    cancel: "Close",
    wide: true,
    submit: ({ seconds, trust_export }) => send("update", {
      now: now.value, notice_hours: notice.value || null, days: days.value || null, robust: robust.checked, seconds: seconds.value,
      upload: orders.table?.upload, options: options.values(), trust_export: trust_export.checked,
      events: reported(), events_upload: listed.table?.upload, assumed: risk.values(),
    }),
  });
  box.oninput = keep;
  box.takeFile = orders.take;
  keep();
}
