// Buttons, fields and dialogs.

import { desk } from "./client.js";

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

const momentOf = (hour) => vis.moment.utc(desk.plan.drawing.start).add(hour, "hours");
export const isoOf = (hour) => momentOf(hour).format("YYYY-MM-DDTHH:mm");

/** A day and an hour. Its `value` counts hours from the start, and is null if left empty. */
export function moment(name, value, { pastEnd = 0, optional = false, midnight = false } = {}) {
  const first = Math.min(0, Math.floor(value / 24));
  const last = Math.max(desk.plan.drawing.hours / 24 + pastEnd, Math.floor(value / 24) + 1);
  const days = Array.from({ length: last - first }, (_, n) => [first + n, momentOf(24 * (first + n)).format("ddd D MMM")]);
  const hours = Array.from({ length: 24 + midnight }, (_, n) => [n, `${String(n).padStart(2, "0")}:00`]);
  // An end at midnight reads better as 24:00 of the day before.
  const whole = Math.floor((value - midnight) / 24);
  const day = select(`${name}-day`, optional ? [["", "–"], ...days] : days, optional ? "" : whole);
  const hour = select(`${name}-hour`, hours, value - 24 * whole, { "aria-label": "Hour" });
  return Object.defineProperty(element("span", { className: "moment" }, day, hour), "value", {
    get: () => (day.value === "" ? null : 24 * day.value + Number(hour.value)),
  });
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

// The readers' messages name options of the command line; here each is a field.
const OPTIONS = /--(date-order|decimal|unit|sheet|encoding|column|replace-orders)\b/g;
const inWords = (text) => text.replace(OPTIONS, (_, option) => `“${option.replace("-", " ")}”`);

export function faultTable({ source, faults, count, message }) {
  if (!faults) return [element("p", {}, message)];
  const rows = faults.map(({ place, cause, fix }) =>
    element("tr", {}, [place, cause, fix].map((text) => element("td", {}, inWords(text)))));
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
    if (error.faults?.some(({ fix }) => fix.includes("--"))) form.querySelector("details")?.toggleAttribute("open", true);
    faults.scrollIntoView({ block: "nearest" });
  };
  box.attempt = (action) => Promise.resolve().then(action).then(() => box.close(), box.refuse);
  form.onsubmit = (event) => {
    event.preventDefault();
    if (submit) box.attempt(() => submit(form.elements));
  };
  show();
  return box;
}
