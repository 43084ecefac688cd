// Draws the data of html/drawing.py with vis-timeline. The report and the desk both use it.
// All times in a drawing are the plant's steps.

const HOUR = 3600000;
const HOURS_PER_DAY = 24;
const SVG = "http://www.w3.org/2000/svg";
// More lanes than this would fill a laptop's screen, so they scroll with the tanks.
const MOST_FIXED_LANES = 8;
// Each badge is an element, and past this many nobody reads them.
const MOST_BADGES = 100;
// A tank's lane grows to hold this many trucks at one time. More are drawn thinner.
const MOST_TIERS = 12;
// Hammer's DIRECTION_ALL.
const ALL_DIRECTIONS = 30;

/** An element. Text is always added as text; a key such as `onclick` or `value` is a property. */
function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (/^(aria-|data-|role$|list$)/.test(key)) made.setAttribute(key, value);
    else made[key] = value;
  }
  made.append(...children.flat(2).filter((child) => child || child === 0));
  return made;
}

function shape(tag, attributes) {
  const made = document.createElementNS(SVG, tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  return made;
}

const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
const kindOf = (lane) => lane.id.split(":")[0];

function isDark(colour) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue < 140;
}

function valueAt({ steps, values }, step) {
  const next = steps.findIndex((corner) => corner > step);
  if (next < 1) return values.at(next);
  const share = (step - steps[next - 1]) / (steps[next] - steps[next - 1]);
  return values[next - 1] + share * (values[next] - values[next - 1]);
}

/**
 * Units and barges stay in view while the tanks scroll under them, so there are two timelines
 * with one window. `editing` holds further options of vis-timeline, for the desk.
 */
class PlanTimeline {
  constructor(root, editing = {}) {
    Object.assign(this, { root, editing, parts: [], grade: null, extras: {} });
    this.tip = document.body.appendChild(element("div", { className: "tip", hidden: true }));
    root.classList.add("timeline");
    root.addEventListener("pointermove", (event) => this.explain(event));
    root.addEventListener("pointerleave", () => (this.tip.hidden = true));
    new ResizeObserver(() => this.parts.length && this.setTicks()).observe(root);
  }

  // The plant clock has no zone, so it is counted as UTC whatever the reader's own is.
  time(step) { return new Date(Date.parse(`${this.drawing.start}T00:00Z`) + (step * HOUR) / this.drawing.per_hour); }
  /** The step at a time. */
  hour(time) { return ((time - this.time(0)) * this.drawing.per_hour) / HOUR; }
  when(step) { return vis.moment.utc(this.time(step)).format("ddd D MMM HH:mm"); }
  days(count) { return count * HOURS_PER_DAY * this.drawing.per_hour; }
  get now() { return this.extras.now ?? this.drawing.now; }

  /**
   * Only what differs from the last call is touched. `extras` may hold `before`, a drawing to
   * compare with; `now`, a step; `classes(bar)`; `movable(bar)`; and `skip`, a bar being dragged.
   */
  draw(drawing, extras = {}) {
    const layout = JSON.stringify([drawing.start, drawing.steps, drawing.per_hour, drawing.grades]);
    if (layout !== this.layout) this.grade = null;
    Object.assign(this, { drawing, extras });
    const lanes = drawing.lanes.filter((x) => this.grade === null || !x.grades || x.grades.includes(this.grade));
    const names = JSON.stringify(lanes.map((x) => [x.id, x.detail, x.curve?.limit]));
    if (layout !== this.layout || names !== this.names) {
      this.build(lanes, layout === this.layout ? this.window() : [0, drawing.steps]);
    }
    Object.assign(this, { layout, names });
    this.bars = new Map(drawing.bars.map((bar) => [bar.id, bar]));
    const items = this.items();
    for (const part of this.parts) {
      const wanted = new Map(items.filter((x) => part.lanes.has(x.group)).map((x) => [x.id, x]));
      const changed = [...wanted.values()].filter(
        (x) => x.id !== extras.skip && part.drawn.get(x.id) !== JSON.stringify(x),
      );
      const gone = [...part.drawn.keys()].filter((id) => !wanted.has(id) && id !== extras.skip);
      for (const id of gone) part.drawn.delete(id);
      for (const x of changed) part.drawn.set(x.id, JSON.stringify(x));
      part.items.remove(gone);
      part.items.update(changed.map((x) => ({ ...x, content: element("span", {}, x.content) })));
    }
    for (const lane of lanes) this.paint(lane);
    if (!extras.skip) this.fitLanes(lanes);
    this.drawLegend();
    if (extras.skip) this.say(this.bars.get(extras.skip).tip, this.pointer);
  }

  /** Not while a bar is dragged, since the lanes would move under the pointer. */
  fitLanes(lanes) {
    const tiers = new Map(lanes.map((lane) => [lane.id, 1]));
    for (const bar of this.drawing.bars) tiers.set(bar.lane, Math.max(tiers.get(bar.lane), bar.tiers || 1));
    const stale = lanes.filter((lane) => Number(this.labels.get(lane.id).dataset.tiers) !== tiers.get(lane.id));
    for (const { id } of stale) {
      this.labels.get(id).dataset.tiers = tiers.get(id);
      this.labels.get(id).style.setProperty("--tiers", Math.min(tiers.get(id), MOST_TIERS));
    }
    if (stale.length) for (const { timeline } of this.parts) timeline.redraw();
  }

  /** Makes the next `draw` put a bar back where the drawing has it. */
  forget(id) { for (const part of this.parts) if (part.drawn.has(id)) part.drawn.set(id, ""); }

  build(lanes, [from, to]) {
    for (const part of this.parts) part.timeline.destroy();
    const button = (text, onclick, label = text) =>
      element("button", { type: "button", onclick, "aria-label": label, title: label }, text);
    const head = element("div"), body = element("div");
    this.legend = element("span", { className: "legend" });
    const toolbar = element("div", { className: "toolbar" },
      button("All", () => this.show(0, this.drawing.steps), "Whole horizon"),
      button("Week", () => this.zoom(this.days(7))),
      button("Day", () => this.zoom(this.days(1))),
      button("‹", () => this.step(-1), "Earlier"),
      button("›", () => this.step(1), "Later"),
      this.legend);
    this.root.replaceChildren(element("div", { className: "fixed" }, toolbar, head), body);
    const upper = lanes.filter((lane) => !lane.curve);
    const fixed = upper.length <= MOST_FIXED_LANES ? upper : [{ id: "axis:", name: "", detail: "" }];
    Object.assign(this, { backdrops: new Map(), labels: new Map() });
    this.root.style.setProperty("--letters", Math.max(...lanes.map((lane) => lane.name.length), 0));
    this.parts = [
      this.part(head, fixed, "top", from, to),
      this.part(body, lanes.filter((lane) => !fixed.includes(lane)), "none", from, to),
    ];
    this.ticks = null;
    this.setTicks();
  }

  part(container, lanes, axis, from, to) {
    const { steps } = this.drawing;
    const groups = lanes.map((lane, order) => {
      const content = element("div", { className: "label", title: `${lane.name} ${lane.detail}`, "data-tiers": 1 },
        element("b", {}, lane.name),
        element("small", {}, lane.detail),
        lane.curve?.limit && element("i", {}, figure(lane.curve.limit), lane.curve.measure === "t" && " t"));
      this.labels.set(lane.id, content);
      return { id: lane.id, order, className: `lane-${kindOf(lane)}`, content };
    });
    const items = new vis.DataSet(lanes.map((lane) => {
      const svg = shape("svg", { viewBox: `0 0 ${steps} 100`, preserveAspectRatio: "none" });
      this.backdrops.set(lane.id, svg);
      return {
        id: `backdrop:${lane.id}`, group: lane.id, type: "background", className: "backdrop",
        start: this.time(0), end: this.time(steps), limitSize: false, align: "left",
        content: element("div", {}, svg),
      };
    }));
    const timeline = new vis.Timeline(container, items, groups, {
      moment: (date) => vis.moment(date).utc(),
      locale: "en",
      start: this.time(from), end: this.time(to), min: this.time(0), max: this.time(steps),
      zoomMin: 6 * HOUR, zoomKey: "ctrlKey",
      orientation: { axis, item: "top" },
      showCurrentTime: false, showMajorLabels: false, showTooltips: false, selectable: false,
      stack: false, stackSubgroups: false, groupHeightMode: "fixed", margin: 0,
      dataAttributes: ["id"],
      ...this.editing,
    });
    // The library leaves this unset, and then misses a drag that goes straight to another lane.
    if (this.editing.editable) timeline.itemSet.hammer.get("pan").set({ direction: ALL_DIRECTIONS });
    timeline.on("rangechange", ({ start, end, byUser }) => {
      if (byUser) this.show(this.hour(start), this.hour(end), timeline);
    });
    return { timeline, items, lanes: new Set(lanes.map((lane) => lane.id)), drawn: new Map() };
  }

  items() {
    const { before, classes, movable } = this.extras;
    const place = (bar, start) => [bar.lane, bar.tip[0], start + bar.start, start + bar.stop].join();
    const shift = before ? this.hour(Date.parse(`${before.start}T00:00Z`)) : 0;
    const old = new Set(before?.bars.map((bar) => place(bar, shift)));
    const kept = new Set(before && this.drawing.bars.map((bar) => place(bar, 0)));
    const item = (bar, more, offset = 0) => {
      const colour = this.drawing.grades[bar.grade]?.colour;
      return {
        id: bar.id, group: bar.lane, type: "range", content: bar.text,
        start: this.time(bar.start + offset), end: this.time(bar.stop + offset),
        className: [bar.kind, bar.late && "late", bar.forecast && "forecast", colour && isDark(colour) && "dark", ...more]
          .filter(Boolean).join(" "),
        style: `--colour: ${colour || "transparent"}; --tier: ${bar.tier || 0}; --tiers: ${bar.tiers || 1}`,
        editable: false,
      };
    };
    const isRow = (bar) => bar.grade !== undefined && bar.kind !== "in-hand";
    const items = this.drawing.bars.map((bar) => ({
      ...item(bar, [
        before && isRow(bar) && (old.has(place(bar, 0)) ? "same" : "changed"),
        ...(classes?.(bar) || []),
      ]),
      editable: movable?.(bar) ? { updateTime: true, updateGroup: true, remove: false } : false,
    }));
    for (const bar of before?.bars || []) {
      if (isRow(bar) && !kept.has(place(bar, shift))) {
        const id = `was:${bar.id}`;
        this.bars.set(id, { ...bar, tip: [`Before: ${bar.tip[0]}`, ...bar.tip.slice(1)] });
        items.push(item({ ...bar, id, text: "" }, ["was"], shift));
      }
    }
    const timed = this.drawing.breaches.filter((breach) => breach.span);
    for (const { number, rule, message, lane, span } of timed.slice(0, MOST_BADGES)) {
      const bar = { id: `breach:${number}`, kind: "breach", lane, start: span[0], stop: span[1] };
      this.bars.set(bar.id, { ...bar, tip: [`${number}. ${rule}`, message] });
      items.push(item({ ...bar, text: String(number) }, []));
    }
    return items;
  }

  /** What lies behind a lane's bars. Its x is in steps and its y in hundredths of the lane. */
  paint(lane) {
    const { drawing, extras } = this;
    const bands = (spans, kind) => spans?.length &&
      shape("path", { class: kind, d: spans.map(([a, b]) => `M${a},0H${b}V100H${a}z`).join("") });
    const shapes = [bands(lane.closed, kindOf(lane) === "unit" ? "off-shift" : "closed"), bands(lane.held, "held")];
    if (lane.curve) {
      const { values, limit, floor, final } = lane.curve;
      const capacity = lane.capacity?.values || [];
      const was = extras.before?.lanes.find((x) => x.id === lane.id)?.curve;
      const low = Math.min(0, ...values), high = Math.max(limit, floor, ...values, ...capacity) || 1;
      // The top of a tank's lane is kept for its trucks.
      const top = kindOf(lane) === "tank" ? 24 : 12;
      const y = (value) => (97 - ((97 - top) * (value - low)) / (high - low)).toFixed(1);
      const line = (curve, shift = 0) => curve.steps.map((x, n) => `${x + shift},${y(curve.values[n])}`).join(" ");
      const rule = (value, kind, from = 0) => shape("path", { class: kind, d: `M${from},${y(value)}H${drawing.steps}` });
      for (const [from, to, grade] of lane.contents || [[0, drawing.steps, lane.grades?.[0]]]) {
        const colour = drawing.grades[grade]?.colour || "#7C8FA3";
        // A swing tank's level takes the colour of what it holds, each in a viewport of its own.
        const part = shape("svg", { x: from, width: to - from, height: 100, viewBox: `${from} 0 ${to - from} 100`, preserveAspectRatio: "none" });
        part.append(
          shape("path", { class: "area", fill: colour, d: `M0,${y(0)} ${line(lane.curve)}V${y(0)}z` }),
          shape("path", { class: "level", stroke: colour, d: `M${line(lane.curve)}` }),
        );
        shapes.push(part);
      }
      shapes.push(
        lane.capacity && shape("path", { class: "limit", d: `M${line(lane.capacity)}` }),
        limit !== null && rule(limit, "limit"),
        floor && rule(floor, "floor"),
        low < 0 && rule(0, "limit"),
        final && rule(final, "final", drawing.steps - this.days(0.5)),
        was && shape("path", { class: "old", d: `M${line(was, this.hour(Date.parse(`${extras.before.start}T00:00Z`)))}` }),
      );
    }
    const broken = drawing.breaches.filter((x) => x.span && x.lane === lane.id);
    shapes.push(bands(broken.map((x) => x.span), "broken"));
    if (extras.window?.lanes.includes(lane.id)) shapes.push(bands([extras.window.span], "window"));
    if (this.now) {
      shapes.push(bands([[0, this.now]], "past"), shape("path", { class: "now", d: `M${this.now},0V100` }));
    }
    this.backdrops.get(lane.id).replaceChildren(...shapes.filter(Boolean));
  }

  drawLegend() {
    const { grades, bars, lanes } = this.drawing;
    const has = (...kinds) => bars.some((bar) => kinds.includes(bar.kind));
    const shut = (units) => lanes.some((lane) => lane.closed?.length && (kindOf(lane) === "unit") === units);
    const keys = [
      ["truck", "truck", has("truck")],
      ["forecast", "forecast", bars.some((bar) => bar.forecast)],
      ["vessel", "vessel", has("vessel")],
      ["late", "late", bars.some((bar) => bar.late)],
      ["changeover", "changeover", has("changeover")],
      ["cleaning", "cleaning", has("cleaning")],
      ["downtime", "out of use", has("downtime", "outage")],
      ["receipt", "delivery", has("receipt", "delivery")],
      ["tank-change", "tank change", has("tank-change")],
      ["in-hand", "in hand", has("in-hand")],
      ["held", "on test", lanes.some((lane) => lane.held?.length)],
      ["closed", "no loading", shut(false)],
      ["off-shift", "no shift", shut(true)],
      ["floor", "heel or margin", lanes.some((lane) => lane.curve?.floor)],
      ["was", "before", this.extras.before],
      ["now", "now", this.now],
    ].filter((key) => key[2]).map((key) => key.slice(0, 2));
    const state = JSON.stringify([keys, this.grade]);
    if (this.legend.dataset.state === state) return;
    this.legend.dataset.state = state;
    this.legend.replaceChildren(
      ...grades.map(({ name, colour }, g) => element("button", {
        type: "button", title: "Show only this grade's tanks", "aria-pressed": this.grade === g,
        onclick: () => this.only(this.grade === g ? null : g),
      }, element("i", { style: `background: ${colour}` }), name)),
      ...keys.map(([kind, text]) => element("span", {}, element("i", { className: kind }), text)),
    );
  }

  only(grade) {
    this.grade = grade;
    this.draw(this.drawing, this.extras);
  }

  window() {
    const { start, end } = this.parts[0].timeline.getWindow();
    return [this.hour(start), this.hour(end)];
  }

  show(from, to, except = null) {
    const length = Math.min(to - from, this.drawing.steps);
    const first = Math.max(0, Math.min(from, this.drawing.steps - length));
    for (const { timeline } of this.parts) {
      if (timeline !== except) timeline.setWindow(this.time(first), this.time(first + length), { animation: false });
    }
    this.setTicks();
  }

  /** From the whole horizon it goes to today, and otherwise it stays at the same day. */
  zoom(steps) {
    const [from, to] = this.window();
    const first = this.days(Math.floor((to - from >= this.drawing.steps ? this.now : from) / this.days(1)));
    this.show(first, first + steps);
  }

  step(direction) {
    const [from, to] = this.window();
    this.show(from + direction * (to - from), to + direction * (to - from));
  }

  /** Brings some steps of a lane into view. With `closer`, a long window shrinks to a week. */
  reveal(lane, start, stop, closer = false) {
    if (!this.backdrops.has(lane)) this.only(null);
    const [from, to] = this.window();
    const length = closer ? Math.min(to - from, this.days(7)) : to - from;
    if (start < from || start >= to || length < to - from) {
      const middle = (start + Math.min(stop, start + length / 2)) / 2;
      this.show(middle - length / 2, middle + length / 2);
    }
    const index = [...(this.parts[1].lanes)].indexOf(lane);
    const label = this.root.lastChild.querySelectorAll(".vis-label")[index];
    if (!label) return;
    label.style.scrollMarginTop = `${this.root.firstChild.offsetHeight}px`;
    label.scrollIntoView({ block: "nearest" });
  }

  // Ticks a day apart for as long as their labels fit; the library's own choice skips days early.
  setTicks() {
    const [from, to] = this.window();
    // The pixels of a day.
    const room = Math.max(100, this.root.clientWidth - 150) / ((to - from) / this.days(1));
    const hours = [1, 2, 3, 6, 12].find((step) => (step * room) / HOURS_PER_DAY >= 70);
    const [scale, step, label] = hours ? ["hour", hours, "ddd D[\n]HH:mm"]
      : room >= 50 ? ["day", 1, "ddd[\n]D MMM"]
      : room >= 19 ? ["day", 1, "dd[\n]D"]
      : 7 * room >= 48 ? ["week", 1, "ddd[\n]D MMM"]
      : ["month", 30 * room >= 40 ? 1 : 6, "MMM[\n]YYYY"];
    if (this.ticks === `${step}${label}${scale}`) return;
    this.ticks = `${step}${label}${scale}`;
    const format = { minorLabels: (date) => vis.moment.utc(date).format(label) };
    for (const { timeline } of this.parts) timeline.setOptions({ timeAxis: { scale, step }, format });
  }

  /** The lane, the step (as `hour`) and the bar under the pointer. */
  under(event) {
    const part = this.parts[this.root.firstChild?.contains(event.target) ? 0 : 1];
    if (!part || !event.target.closest(".vis-center")) return {};
    const { group, time } = part.timeline.getEventProperties(event);
    return {
      lane: this.drawing.lanes.find((lane) => lane.id === group),
      hour: this.hour(time),
      bar: this.bars.get(event.target.closest("[data-id]")?.dataset.id),
    };
  }

  explain(event) {
    this.pointer = event;
    if (event.buttons) return this.say(this.bars.get(this.extras.skip)?.tip, event);
    const { lane, hour, bar } = this.under(event);
    let lines = bar?.tip;
    if (!bar && lane?.curve) {
      const { measure } = lane.curve;
      const at = measure === "t" ? Math.round(hour) : Math.floor(hour);
      const limit = lane.capacity ? valueAt(lane.capacity, at) : lane.curve.limit;
      const [held, content] = [lane.held, lane.contents].map((x) => x?.find(([from, to]) => from <= hour && hour < to));
      lines = [
        `${lane.name}: ${figure(valueAt(lane.curve, at))}${limit ? ` of ${figure(limit)}` : ""} ${measure}`,
        content && `holds ${this.drawing.grades[content[2]].name}`,
        this.when(at),
        held && `on test until ${this.when(held[1])}`,
      ];
    }
    this.say(lines, event);
  }

  say(lines, { clientX, clientY }) {
    const { tip } = this;
    tip.hidden = !lines;
    if (!lines) return;
    tip.replaceChildren(...lines.filter(Boolean).map((line) => element("div", {}, line)));
    const above = clientY + 24 + tip.offsetHeight > innerHeight;
    tip.style.left = `${Math.min(clientX + 12, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${above ? clientY - tip.offsetHeight - 12 : clientY + 20}px`;
  }
}
