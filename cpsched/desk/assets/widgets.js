// Buttons, fields and dialogs.

import { desk, send, toast } from "./client.js";

export const byId = (id) => document.getElementById(id);
export const money = (value) => value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const muted = (...text) => element("p", { className: "muted" }, text);
export const actions = (...buttons) => element("div", { className: "actions" }, buttons);
export const card = (tone, title, ...content) =>
  element("div", { className: `card ${tone}` }, title && element("h2", {}, title), content);
export const button = (text, onclick, more = {}) => element("button", { type: "button", onclick, ...more }, text);
export const field = (name, control) =>
  element("label", { className: "field" }, element("span", {}, name), control);
export const number = (name, value, more = {}) =>
  element("input", { name, type: "number", min: 0, step: "0.001", required: true, value, ...more });

/** Each choice is a value, or a value and its text. */
export function select(name, choices, value, more = {}) {
  const options = choices.map((choice) => {
    const [own, text = own] = [choice].flat();
    return element("option", { value: own, selected: String(own) === String(value) }, text);
  });
  return element("select", { name, ...more }, options);
}

export const stepsPerDay = () => 24 * desk.plan.drawing.per_hour;
const momentOf = (step) => vis.moment.utc(desk.plan.drawing.start).add((60 * step) / desk.plan.drawing.per_hour, "minutes");
export const isoOf = (step) => momentOf(step).format("YYYY-MM-DDTHH:mm");
export const dayOf = (step) => isoOf(step).split("T")[0];

/**
 * A day and a time on the plant's step, whose `value` is ISO text, or empty. With `inPlan` the day
 * is one of the plan's. With `wholeDay` the time may be left out.
 */
export function moment(name, value, { inPlan = false, optional = false, wholeDay = false } = {}) {
  const perDay = stepsPerDay(), [date, clock] = (value || "").split("T");
  const dates = Array.from({ length: desk.plan.drawing.steps / perDay }, (_, n) => dayOf(n * perDay));
  const days = [...new Set([...dates, date])].sort().map((x) => [x, x && vis.moment.utc(x).format("ddd D MMM")]);
  const times = Array.from({ length: perDay }, (_, n) => momentOf(n).format("HH:mm"));
  const day = inPlan ? select(`${name}-day`, days, date)
    : element("input", { type: "date", name: `${name}-day`, value: date, required: !optional });
  const time = select(`${name}-time`, wholeDay ? [["", "all day"], ...times] : times, clock, { "aria-label": "Time" });
  return Object.defineProperty(element("span", { className: "moment" }, day, time), "value", {
    get: () => day.value && [day.value, time.value].filter(Boolean).join("T"),
  });
}

const loaded = {};
/** The larger libraries are fetched when they are first needed. */
export const load = (name) => (loaded[name] ||= new Promise((onload, onerror) =>
  document.head.append(element("script", { src: `/assets/${name}`, onload, onerror }))));

/** `action`, which does nothing while its last call is under way: a double click counts once. */
export function once(action) {
  let busy = false;
  return async (...given) => {
    if (busy) return;
    busy = true;
    try {
      await action(...given);
    } finally {
      busy = false;
    }
  };
}

/** Replaces what a part of the page holds, and leaves the keyboard on the same control. */
export function fill(part, ...content) {
  const { activeElement: focused } = document;
  const nameOf = (control) => control.name || control.textContent;
  const had = part.contains(focused);
  part.replaceChildren(...content.flat().filter(Boolean));
  if (!had) return;
  const same = [...part.querySelectorAll("input, select, button")].find((x) => nameOf(x) === nameOf(focused));
  (same || byId("board")).focus({ preventScroll: true });
}

export function faultTable({ source, faults, count, message }) {
  if (!faults) return [element("p", {}, message)];
  const rows = faults.map(({ place, cause, fix }) =>
    element("tr", {}, [place, cause, fix].map((text) => element("td", {}, text))));
  return [
    source && element("p", {}, element("b", {}, `${source}: ${plural(count, "fault")}. Nothing was changed.`)),
    element("table", {}, rows),
    count > faults.length && muted(`The first ${faults.length} are listed.`),
  ].filter(Boolean);
}

/**
 * A form in front of the page. It closes once `submit` has succeeded; a refusal is shown in it.
 * `dialog.refuse(error)` brings it back as it was, for a refusal that comes later.
 */
export function dialog(title, content, { verb, submit, wide, cancel = verb ? "Cancel" : "Close" } = {}) {
  const faults = element("div", { className: "faults", role: "alert" });
  const form = element("form", {},
    element("h2", {}, title), content.flat(2), faults,
    actions(button(cancel, () => box.close()), verb && element("button", { className: "primary" }, verb)));
  const box = element("dialog", { className: wide ? "wide" : "", "aria-label": title }, form);
  const show = () => {
    document.querySelector("dialog[open]")?.close();
    document.body.append(box);
    box.showModal();
  };
  box.onclose = () => box.open || box.remove();
  box.refuse = (error) => {
    if (!box.open) show();
    faults.replaceChildren(...faultTable(error));
    if (error.source && form.elements.skip_rows) {
      faults.append(muted("Correct the file and choose it again. Orders that are not for this plant can be left out with “Skip rows”, under “How to read the table”."));
    }
    for (const { options } of error.faults || []) {
      for (const name of options) form.elements[name]?.closest("details, [hidden]")?.dispatchEvent(new Event("needed"));
    }
    faults.scrollIntoView({ block: "nearest" });
  };
  box.attempt = once((action) => Promise.resolve().then(action).then(() => box.close(), box.refuse));
  form.onsubmit = (event) => {
    event.preventDefault();
    if (submit) box.attempt(() => submit(form.elements));
  };
  show();
  return box;
}

/** As `send`, for a change that the server may first want confirmed. */
export const confirming = (path, body, title, verb) => send(path, body).catch((error) => {
  if (error.conflict !== "unconfirmed") throw error;
  dialog(title, [element("p", {}, error.message)], { verb, submit: () => send(path, { ...body, confirmed: true }) });
});

/** For a change that puts another plan in the place of this one, which may be robust. */
export const replacing = (path, body) =>
  confirming(path, body, "Give up the robust plan?", "Replace it").catch((error) => toast(error.message));
