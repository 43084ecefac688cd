// The form of one row of the plan: the selected one, or one that is being added.

import { barOf, choose, deleteChosen, editable, pinChosen, rowOf, timeline } from "./board.js";
import { change, desk } from "./client.js";
import { actions, button, byId, card, field, fill, moment, muted, number, select } from "./widgets.js";

const NEW_RUN_HOURS = 4;
const gradeName = (grade) => desk.plan.drawing.grades[grade].name;
const tankChoices = (test) => desk.plan.tanks.filter(test).map((x) => [x.name, `${x.name} (${gradeName(x.grade)})`]);
const named = (list, name) => list.find((x) => x.name === name) || list[0];

function waitingOrders() {
  const loaded = new Set(desk.plan.rows.pickups.map((row) => row.order));
  return desk.plan.orders.filter((order) => !loaded.has(order.id));
}

/** One select for each grade. They share a name, and together give a list. */
const tanksFor = (label, key, grades, row) => grades.map((grade) => {
  const choices = tankChoices((x) => x.onsite && x.grade === grade);
  const value = row[key]?.find((name) => choices.some(([own]) => own === name));
  return field(label, select(`${key}.${grade}`, choices, value));
});

function unitField(units, unit) {
  return unit.name && field("Unit", select("unit", units.map((x) => x.name), unit.name));
}

const pumping = (onsite) => (row) => [
  field("Barge", select("barge", desk.plan.barges, row.barge)),
  field("Tank", select("tank", tankChoices((x) => x.onsite === onsite), row.tank)),
];

// For each list of a schedule: its name, whether this plant can have one, and its own fields.
const FORMS = {
  production: ["Run", (plan) => plan.units.some((x) => x.modes.length), (row) => {
    const units = desk.plan.units.filter((x) => x.modes.length), unit = named(units, row.unit);
    const fits = (tank) => tank.onsite && unit.modes.some((mode) => mode.grade === tank.grade);
    const tank = named(desk.plan.tanks.filter(fits), row.tank);
    const modes = unit.modes.filter((mode) => mode.grade === tank?.grade);
    return [
      unitField(units, unit),
      field("Into", select("tank", tankChoices(fits), tank?.name)),
      ...tanksFor("From", "feeds", modes[0]?.inputs || [], row),
      modes.length > 1 && field("Rate", select("rate", modes.map((x) => [x.rate, `${x.rate} t an hour`]), row.rate)),
    ];
  }],
  batches: ["Batch", (plan) => plan.units.some((x) => x.recipes.length), (row) => {
    const units = desk.plan.units.filter((x) => x.recipes.length), unit = named(units, row.unit);
    const recipe = named(unit.recipes, row.recipe);
    return [
      unitField(units, unit),
      field("Recipe", select("recipe", unit.recipes.map((x) => x.name), recipe.name)),
      field("Tonnes", number("size", row.size ?? recipe.size)),
      ...tanksFor("From", "feeds", recipe.inputs, row),
      ...tanksFor("Into", "into", recipe.outputs, row),
    ];
  }],
  pickups: ["Truck", () => waitingOrders().length, (row, adding) => {
    const orders = adding ? waitingOrders() : desk.plan.orders;
    const grade = desk.plan.tanks.find((x) => x.name === row.tank)?.grade;
    const order = orders.find((x) => x.id === row.order) || orders.find((x) => x.grade === grade) || orders[0];
    const choices = orders.map((x) => [x.id, `${x.id}: ${x.tonnes} t of ${gradeName(x.grade)}`]);
    return [
      adding && field("Order", select("order", choices, order.id)),
      field("Tank", select("tank", tankChoices((x) => x.grade === order.grade), row.tank)),
    ];
  }],
  transfers: ["Transfer", (plan) => plan.transfers, (row) => {
    const source = named(desk.plan.tanks.filter((x) => x.onsite), row.from);
    const fits = (x) => x.onsite && x.grade === source.grade && x !== source;
    return [
      field("From", select("from", tankChoices((x) => x.onsite), source.name)),
      field("To", select("to", tankChoices(fits), row.to)),
    ];
  }],
  loads: ["Barge loads", (plan) => plan.barges.length, pumping(true)],
  discharges: ["Barge discharges", (plan) => plan.barges.length, pumping(false)],
};

/** The form, with `values()`: the fields of a row as they now stand in it. */
function rowForm(table, row, adding) {
  const start = moment("start", row.start);
  const lasting = !["pickups", "batches"].includes(table);
  const form = element("form", {},
    FORMS[table][2](row, adding),
    field("Starts", start),
    lasting && field("Hours", number("hours", row.hours ?? 1, { min: 1, step: 1 })));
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

/** Starts on a new row: of the kind that a lane holds, if one is given. */
export function addForm(lane = null, hour = null, row = {}) {
  const { plan } = desk, [kind] = lane?.id.split(":") || [];
  const unit = kind === "unit" ? plan.units.find((x) => `unit:${x.name}` === lane.id) : plan.units[0];
  const wanted = row.order ? "pickups"
    : { tank: "pickups", gantry: "pickups", barges: "loads", transfers: "transfers" }[kind];
  const table = wanted && FORMS[wanted][1](plan) ? wanted : unit.recipes.length ? "batches" : "production";
  const start = Math.max(plan.now, hour ?? Math.ceil(timeline.window()[0]));
  const tank = kind === "tank" ? lane.name : undefined;
  desk.chosen = null;
  desk.adding = { table, row: { unit: unit.name, tank, start, hours: NEW_RUN_HOURS, ...row } };
  desk.render();
  byId("editor").querySelector("select").focus();
}

function addingCard({ table, row }) {
  const kinds = Object.entries(FORMS).filter(([, form]) => form[1](desk.plan)).map(([key, form]) => [key, form[0]]);
  if (!kinds.some(([key]) => key === table)) return null;
  const form = rowForm(table, row, true);
  const redraw = (kind) => {
    desk.adding = { table: kind, row: { ...row, ...form.values() } };
    drawEditor();
  };
  // Other fields depend on a select's choice, but a number must not lose the click that ends it.
  form.onchange = ({ target }) => target.matches("select") && redraw(table);
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (!(await change("edit", { table, fields: form.values() }))) return;
    choose(`${table}:${desk.plan.rows[table].length - 1}`);
  };
  form.append(actions(element("button", { className: "primary" }, "Add"), button("Cancel", () => choose(null))));
  const kind = select("kind", kinds, table, { onchange: () => redraw(kind.value) });
  return card("", "Add to the plan", field("What", kind), form);
}

function chosenCard(bar) {
  const { table, index } = rowOf(bar.id), pinned = desk.plan.pinned.includes(bar.id);
  const about = bar.tip.slice(bar.kind === "truck" ? 2 : 1).map((line) => muted(line));
  if (bar.stop <= desk.plan.now) {
    return card("", bar.tip[0], bar.tip.slice(1).map((line) => muted(line)), element("p", {}, "This has happened."));
  }
  const form = rowForm(table, { ...desk.plan.rows[table][index], start: bar.start }, false);
  form.onchange = async ({ target }) => {
    const values = form.values(), [key] = target.name.split(/[.-]/);
    if (form.reportValidity() && !(await change("edit", { table, index, fields: { [key]: values[key] } }))) drawEditor();
  };
  return card("", bar.tip[0], about, form, actions(
    table !== "transfers" && button(pinned ? "Unpin" : "Pin", pinChosen, { name: "pin", title: "Mend and Solve keep what is pinned (P)" }),
    button("Delete", deleteChosen),
    button("Close", () => choose(null))));
}

export function drawEditor() {
  const bar = desk.chosen && barOf(desk.chosen);
  fill(byId("editor"), editable() && (desk.adding ? addingCard(desk.adding) : bar && chosenCard(bar)));
}
