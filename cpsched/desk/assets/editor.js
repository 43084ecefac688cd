// The form of one row of the plan: the selected one, or one that is being added.
// Each select offers only what goes with those above it.

import { barOf, choose, deleteChosen, editable, hasLength, pinChosen, rowOf, timeline } from "./board.js";
import { change, desk, request } from "./client.js";
import { actions, button, byId, card, field, fill, isoOf, moment, muted, number, once, select } from "./widgets.js";

const NEW_RUN_HOURS = 4;
const gradeName = (grade) => desk.plan.drawing.grades[grade].name;
const named = (list, name) => list.find((x) => x.name === name) || list[0];
const unique = (values) => [...new Set(values)];
// A swing tank is listed once for each grade that it may hold.
const tankNames = (test) => unique(desk.plan.tanks.filter(test).map((x) => x.name));
const onsite = (grade) => tankNames((x) => x.onsite && x.grade === grade);

function waitingOrders() {
  const loaded = new Set(desk.plan.rows.pickups.map((row) => row.order));
  return desk.plan.orders.filter((order) => !loaded.has(order.id));
}

/** One select for each grade. They share a name, and together give a list. */
const tanksFor = (label, key, grades, row) => grades.map((grade) =>
  field(label, select(`${key}.${grade}`, onsite(grade), row[key]?.find((name) => onsite(grade).includes(name)))));

const unitField = (units, unit) => unit.name && field("Unit", select("unit", units.map((x) => x.name), unit.name));
const gradeField = (grades, grade) => field("Grade", select("grade", unique(grades).map(gradeName), gradeName(grade)));

function runFields(row, adding) {
  const modes = desk.plan.units.flatMap((unit) => unit.modes.map((mode) => ({ ...mode, unit }))).filter((x) => onsite(x.grade).length);
  const { grade } = modes.find((x) => gradeName(x.grade) === row.grade) || modes.find((x) => x.unit.name === row.unit) || modes[0];
  const units = unique(modes.filter((x) => x.grade === grade).map((x) => x.unit)), unit = named(units, row.unit);
  const rates = unit.modes.filter((mode) => mode.grade === grade);
  return [
    gradeField(modes.filter((x) => adding || x.unit === unit).map((x) => x.grade), grade),
    unitField(units, unit),
    field("Into", select("tank", onsite(grade), row.tank)),
    ...tanksFor("From", "feeds", rates[0].inputs, row),
    rates.length > 1 && field("Rate", select("rate", rates.map((x) => [x.rate, `${x.rate} t an hour`]), row.rate)),
  ];
}

function batchFields(row, adding) {
  const recipes = desk.plan.units.flatMap((unit) => unit.recipes.map((recipe) => ({ ...recipe, unit })));
  const { name } = recipes.find((x) => x.name === row.recipe) || recipes.find((x) => x.unit.name === row.unit) || recipes[0];
  const units = recipes.filter((x) => x.name === name).map((x) => x.unit), unit = named(units, row.unit);
  const recipe = named(unit.recipes, name);
  return [
    field("Recipe", select("recipe", unique(recipes.filter((x) => adding || x.unit === unit).map((x) => x.name)), name)),
    unitField(units, unit),
    field("Tonnes", number("size", row.size ?? recipe.size)),
    ...tanksFor("From", "feeds", recipe.inputs, row),
    ...tanksFor("Into", "into", recipe.outputs, row),
  ];
}

function orderOf(row, orders) {
  const grade = desk.plan.tanks.find((x) => x.name === row.tank)?.grade;
  return orders.find((x) => x.id === row.order) || orders.find((x) => x.grade === grade) || orders[0];
}

function pickupFields(row, adding) {
  const orders = adding ? waitingOrders() : desk.plan.orders, order = orderOf(row, orders);
  const choices = orders.map((x) => [x.id, `${x.id}: ${x.tonnes} t of ${gradeName(x.grade)}`]);
  return [
    adding && field("Order", select("order", choices, order.id)),
    field("Tank", select("tank", tankNames((x) => x.grade === order.grade && (x.onsite || !order.onsite_only)), row.tank)),
  ];
}

/** The on-site tanks to which one can pump. */
const twins = (name) => unique(desk.plan.tanks.filter((x) => x.onsite && x.name === name).flatMap((x) => onsite(x.grade))).filter((x) => x !== name);
const sources = () => tankNames((x) => x.onsite && twins(x.name).length);

function transferFields(row) {
  const source = sources().includes(row.from) ? row.from : sources()[0];
  return [field("From", select("from", sources(), source)), field("To", select("to", twins(source), row.to))];
}

const pumpingFields = (atPlant) => (row) => [
  field("Barge", select("barge", desk.plan.barges, row.barge)),
  field("Tank", select("tank", tankNames((x) => x.onsite === atPlant && desk.plan.products.includes(gradeName(x.grade))), row.tank)),
];

const gradesOf = (name) => desk.plan.tanks.filter((x) => x.name === name).map((x) => gradeName(x.grade));
const swingTanks = () => tankNames((x) => gradesOf(x.name).length > 1);

function tankChangeFields(row) {
  const tank = swingTanks().includes(row.tank) ? row.tank : swingTanks()[0];
  return [field("Tank", select("tank", swingTanks(), tank)), field("To", select("grade", gradesOf(tank), row.grade ?? gradesOf(tank)[1]))];
}

function deliveryFields(row) {
  const supply = named(desk.plan.supplies, row.supply);
  return [
    field("Supply", select("supply", desk.plan.supplies.map((x) => x.name), supply.name)),
    field("Into", select("tank", onsite(supply.grade), row.tank)),
  ];
}

// For each list of a schedule: its name, whether this plant can have one, and its own fields.
const FORMS = {
  production: ["Run", (plan) => plan.units.some((x) => x.modes.some((mode) => onsite(mode.grade).length)), runFields],
  batches: ["Batch", (plan) => plan.units.some((x) => x.recipes.length), batchFields],
  pickups: ["Truck or vessel", () => waitingOrders().length, pickupFields],
  transfers: ["Transfer", (plan) => plan.transfers && sources().length, transferFields],
  loads: ["Barge loads", (plan) => plan.barges.length, pumpingFields(true)],
  discharges: ["Barge discharges", (plan) => plan.barges.length, pumpingFields(false)],
  tank_changes: ["Tank change", () => swingTanks().length, tankChangeFields],
  deliveries: ["Delivery", (plan) => plan.supplies.length, deliveryFields],
};
export const addable = () => Object.keys(FORMS).filter((table) => FORMS[table][1](desk.plan));

/** The form, with `values()`: the fields of a row as they now stand in it. */
function rowForm(table, row, adding) {
  const start = moment("start", row.start, { inPlan: true }), step = 1 / desk.plan.drawing.per_hour;
  const form = element("form", {},
    FORMS[table][2](row, adding),
    field("Starts", start),
    hasLength(table) && field("Hours", number("hours", row.hours ?? 1, { min: step, step })));
  form.values = () => {
    const values = { start: start.value };
    for (const { name, value } of form.querySelectorAll(".field > [name]")) {
      const [key, grade] = name.split(".");
      if (grade) values[key] = [...(values[key] || []), value];
      else values[key] = ["hours", "size", "rate"].includes(key) ? Number(value) : value;
    }
    return values;
  };
  form.onsubmit = (event) => event.preventDefault();
  return form;
}

/** A run's grade is asked for in the form, but the schedule knows it by the tank. */
const fieldsOf = (table, values) => (table === "production" ? { ...values, grade: undefined } : values);

/** A truck starts in its window: at the step asked for if that lies in it, or else as soon as it can. */
function inWindow(table, row, step = -1) {
  if (table !== "pickups") return row;
  const { id, from, to } = orderOf(row, waitingOrders());
  return { ...row, order: id, start: isoOf(from <= step && step < to ? step : from) };
}

/** Starts on a new row: of the kind that a lane holds, if one is given. */
export function addForm(lane = null, step = null, given = {}) {
  const { plan } = desk, [kind] = lane?.id.split(":") || [];
  const unit = kind === "unit" ? plan.units.find((x) => `unit:${x.name}` === lane.id) : plan.units[0];
  const wanted = given.order ? "pickups"
    : { tank: "pickups", gantry: "pickups", barges: "loads", transfers: "transfers" }[kind];
  const table = [wanted, unit.recipes.length && "batches", ...addable()].find((x) => addable().includes(x));
  if (!table) return;
  const start = Math.max(plan.now, step ?? Math.ceil(timeline.window()[0]));
  const row = { unit: unit.name, tank: kind === "tank" ? lane.name : undefined, start: isoOf(start), hours: NEW_RUN_HOURS, ...given };
  desk.chosen = null;
  desk.adding = { table, row: inWindow(table, row, step ?? -1) };
  desk.render();
  byId("editor").querySelector("select")?.focus();
}

const add = once(async (table, values) => {
  if (await change("edit", { table, fields: fieldsOf(table, values) })) choose(`${table}:${desk.plan.rows[table].length - 1}`);
});

function addingCard({ table, row }) {
  if (!addable().includes(table)) return null;
  const form = rowForm(table, row, true);
  const redraw = (kind, changed) => {
    const values = { ...row, ...form.values(), ...(changed === "recipe" && { size: null }) };
    desk.adding = { table: kind, row: ["kind", "order"].includes(changed) ? inWindow(kind, values) : values };
    drawEditor();
  };
  // Other fields depend on a select's choice, but a number must not lose the click that ends it.
  form.onchange = ({ target }) => target.matches("select") && redraw(table, target.name);
  form.onsubmit = (event) => {
    event.preventDefault();
    add(table, form.values());
  };
  const optional = table === "pickups" && desk.plan.valid && orderOf(row, waitingOrders());
  form.append(actions(
    element("button", { className: "primary" }, "Add"),
    button("Cancel", () => choose(null)),
    optional && button("Why is it left out?", () => change("left_out", { name: optional.id }), { name: "left-out" })));
  const kind = select("kind", addable().map((key) => [key, FORMS[key][0]]), table, { onchange: () => redraw(kind.value, "kind") });
  return card("", "Add to the plan", field("What", kind), form);
}

let explained = {};

/** Why a run or a batch is where it is. It is filled in when the server has answered. */
function reasons({ table, index }) {
  if (!desk.plan.valid || !["production", "batches"].includes(table)) return null;
  const key = `${table} ${index} ${desk.state.revision}`;
  if (key === explained.key) return explained.part;
  const { part } = (explained = { key, part: element("div", { id: "why" }) });
  // A refusal means that the plan has changed since, and then the card is drawn again.
  request("why", { table, index }).then(({ lines }) => {
    part.append(element("h3", {}, "Why it is here"), ...lines.map((line) => element("p", {}, line)));
    // A long answer above it would push it off the screen.
    part.closest(".card")?.scrollIntoView({ block: "nearest" });
  }, () => {});
  return part;
}

function chosenCard(bar) {
  const { table, index } = rowOf(bar.id), pinned = desk.plan.pinned.includes(bar.id);
  const about = bar.tip.slice(table === "pickups" ? 2 : 1).map((line) => muted(line));
  if (bar.stop <= desk.plan.now) {
    return card("", bar.tip[0], bar.tip.slice(1).map((line) => muted(line)), element("p", {}, "This has happened."));
  }
  const row = { grade: gradeName(bar.grade), ...desk.plan.rows[table][index], start: isoOf(bar.start) };
  const form = rowForm(table, row, false);
  form.onchange = async ({ target }) => {
    if (!form.reportValidity()) return;
    // Drawing the form again for a new choice brings the fields below it into line.
    const values = rowForm(table, { ...row, ...form.values() }, false).values(), [key] = target.name.split(/[.-]/);
    const fields = ["start", "hours", "size"].includes(key) ? { [key]: values[key] } : fieldsOf(table, values);
    if (!(await change("edit", { table, index, fields }))) drawEditor();
  };
  return card("", bar.tip[0], about, form, actions(
    button(pinned ? "Unpin" : "Pin", pinChosen, { name: "pin", title: "Every later plan keeps what is pinned (P)" }),
    button("Delete", deleteChosen),
    button("Close", () => choose(null))), reasons({ table, index }));
}

export function drawEditor() {
  const bar = desk.chosen && barOf(desk.chosen);
  fill(byId("editor"), editable() && (desk.adding ? addingCard(desk.adding) : bar && chosenCard(bar)));
}
