// The forms of Solve, Mend and "Can we take this order?".

import { desk, send } from "./client.js";
import { tablePicker } from "./files.js";
import { riskOptions, tableOptions, timeLimit } from "./options.js";
import { confirming, dayOf, dialog, field, isoOf, moment, muted, number, select, stepsPerDay } from "./widgets.js";

const AIMS = [
  ["robust", "The robust plan", "The one to run. It costs least once trucks come early or late and units break down."],
  ["cheapest", "The cheapest plan", "It costs least if everything goes to plan, and leaves no room for anything else."],
  ["tradeoff", "The trade-off", "Up to five plans from the cheapest to the safest, to choose from."],
];

/** A form whose answer comes later. If that is a fault in what was typed, the form comes back. */
export function questionDialog(title, content, options) {
  desk.lastForm = dialog(title, content, options);
  return desk.lastForm;
}

export function solveDialog() {
  const risk = riskOptions(), options = tableOptions(), later = tablePicker("none: the plant's own later orders");
  const aims = AIMS.map(([value, name, about], n) => element("label", { className: "aim" },
    element("input", { type: "radio", name: "aim", value, checked: n === 0 }), element("b", {}, name), muted(about)));
  const more = element("details", {},
    element("summary", {}, "Look ahead, or follow a wheel"),
    field("Look ahead", element("input", { name: "look_ahead", type: "checkbox" })),
    muted("End with stock for the week after the plan."),
    field("That week's orders", later),
    field("Wheel", element("input", { name: "cycle", placeholder: "grades in turn, such as A, B, A, C" })),
    options);
  const box = questionDialog("Solve", [aims, timeLimit("solve", 60), more, risk], {
    verb: "Solve",
    wide: true,
    submit: ({ aim, seconds, look_ahead, cycle }) => confirming("solve", {
      aim: aim.value, seconds: seconds.value, look_ahead: look_ahead.checked, upload: later.table?.upload,
      options: options.values(), cycle: cycle.value.split(",").map((x) => x.trim()).filter(Boolean), assumed: risk.values(),
    }, "Give up the robust plan?", "Replace it"),
  });
  box.takeFile = later.take;
  box.querySelector(".primary").focus();
}

/** Mend with the options that the button does without. */
export function mendDialog() {
  const hours = (name, placeholder) => number(name, "", { required: false, step: "any", placeholder });
  questionDialog("Mend", [
    muted("It keeps what is pinned, and changes as little else as the rules ask for."),
    field("Change nothing before", moment("now", isoOf(desk.plan.now), { inPlan: true })),
    field("Hours of notice", hours("notice", "as in the last update")),
    field("Also change what saves over", number("saving", "", { required: false, placeholder: "a price for each change" })),
    timeLimit("mend", 30),
  ], {
    verb: "Mend",
    submit: (form) => send("mend", {
      now: `${form["now-day"].value}T${form["now-time"].value}`, notice_hours: form.notice.value || null,
      change_cost: form.saving.value || null, seconds: form.seconds.value,
    }),
  });
}

export function promiseDialog() {
  const { now, products, drawing } = desk.plan;
  const day = dayOf(Math.min(now + 2 * stepsPerDay(), drawing.steps - 1));
  const from = moment("from", day, { wholeDay: true }), to = moment("to", day, { wholeDay: true });
  const fixed = moment("now", isoOf(now), { inPlan: true });
  questionDialog("Can we take this order?", [
    field("Grade", select("grade", products)),
    field("Tonnes", number("volume", "", { min: 0.001 })),
    field("Loads from", from),
    field("Loads by", to),
    field("Order number", element("input", { name: "order", placeholder: "optional" })),
    field("On site only", element("input", { name: "onsite", type: "checkbox" })),
    field("Change nothing before", fixed),
    timeLimit("promise", 30),
  ], {
    verb: "Ask",
    submit: ({ grade, volume, order, onsite, seconds }) => send("promise", {
      grade: grade.value, volume: volume.value, from: from.value, to: to.value, seconds: seconds.value,
      order_id: order.value.trim() || null, onsite_only: onsite.checked, now: fixed.value,
    }),
  });
}
