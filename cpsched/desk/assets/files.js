// Opening, importing and saving.

import { change, desk, request, send, sent, toast } from "./client.js";
import { updateDialog } from "./morning.js";
import { tableOptions } from "./options.js";
import { showTable } from "./tables.js";
import { actions, button, byId, dialog, faultTable, field, muted, once, select } from "./widgets.js";

const ENDINGS = ".xlsx,.xlsm,.xls,.ods,.json,.csv,.tsv,.txt";
const upload = (file, as = "") => send(`upload?${new URLSearchParams({ name: file.name, as })}`, file);

/** A button that asks for a file. */
function fileButton(text, take, more = {}) {
  const picker = element("input", { type: "file", accept: ENDINGS, hidden: true, name: more.name ? `${more.name}-file` : "" });
  picker.onchange = async () => {
    await take(picker.files[0]);
    picker.value = "";
  };
  return [button(text, () => picker.click(), more), picker];
}

/** A form's field for a table. `table` is the one chosen, and `take` is for a dropped file. */
export function tablePicker(none, table = null, onchange = () => {}) {
  const name = element("span"), remove = button("✕", () => set(null), { "aria-label": "Do without it" });
  const take = (file) => upload(file, "table").then((state) => set(state.table), part.closest("dialog").refuse);
  const part = element("span", { className: "picker" }, fileButton("Choose…", take, { name: "table" }), name, remove);
  const show = (chosen) => {
    part.table = chosen;
    name.textContent = chosen?.name || none;
    remove.hidden = !chosen;
  };
  const set = (chosen) => onchange(show(chosen));
  show(table);
  return Object.assign(part, { take });
}

/** Opens what a file holds, or asks what to do with its orders. */
async function take(opening) {
  const { table } = await opening;
  if (table) ordersDialog(table);
}

const discard = (name, title) => dialog("Delete this unsaved work?", [element("p", {}, `${title}. This cannot be undone.`)], {
  verb: "Delete", submit: () => send("discard", { name }).then(openDialog),
});

export async function openDialog() {
  const { folder, files, examples, drafts } = await request("choices"), { source, unsaved } = desk.state;
  const list = (heading, kind, rows) => rows.length > 0 && [
    element("h3", {}, heading),
    element("ul", { className: "choices" }, rows.map(([name, title, about]) =>
      element("li", {}, button([element("b", {}, title), element("span", { className: "muted" }, about)],
        () => box.attempt(() => take(send("open", { kind, name }))), { name: `${kind}:${name}` }),
      kind === "draft" && button("✕", () => discard(name, title), { "aria-label": "Delete", name: `discard:${name}` })))),
  ];
  const start = async () => {
    await send("open", { kind: "new", name: "" });
    box.close();
    showTable("");
  };
  const box = dialog("Open", [
    muted("A workbook with the plant, or an export of orders from the ERP. You can also drop either on the page."),
    actions(
      fileButton("Choose a file…", (file) => box.attempt(() => take(upload(file))), { className: "primary" }),
      button("Start a new plant", () => box.attempt(start), { name: "new" })),
    source && source.kind !== "new" && [
      element("h3", {}, `Now open: ${source.title}`),
      source.kind === "upload" && muted("The desk has a copy of it, and cannot see later changes. To take those in, choose the file again."),
      actions(
        source.kind === "file" && button(`Read ${source.title} again`, () => box.attempt(() => send("reread", {})), { name: "reread" }),
        source.kind === "upload" && fileButton(`Choose ${source.title} again…`, (file) => box.attempt(() => upload(file, "again")), { name: "again" }),
        unsaved && button("Go back to the file", () => box.attempt(() => send("revert", {})),
          { name: "revert", title: "Drop what is not saved. Undo brings it back." })),
    ],
    list("Unsaved work", "draft", drafts),
    list(`In ${folder}`, "file", files.map((name) => [name, name])),
    list("Examples", "example", examples.map(([name, about]) => [name, name, about])),
  ], { wide: true });
}

function ordersDialog(table) {
  const options = tableOptions(), { planned, now } = desk.plan;
  const use = select("use", [
    ["add", "new orders: add them"],
    planned && ["update", "all open orders: go to the morning's update"],
    !now && ["replace", "all orders: replace the present ones"],
    ["history", "past sales: forecast demand from them"],
  ].filter(Boolean), planned ? "update" : "add");
  dialog(`Orders from ${table.name}`, [field("The table holds", use), options], {
    verb: "Read",
    wide: true,
    submit: () => use.value === "update"
      ? updateDialog({ table, options: options.typed() })
      : send(use.value === "history" ? "forecast" : "orders", { upload: table.upload, options: options.values(), replace: use.value === "replace" }),
  });
}

async function saved(name) {
  const { source } = await send("save", { name, confirmed: true });
  const { planned, valid } = desk.plan;
  toast(`Saved ${source.title}${planned && !valid ? ", marked as breaking rules" : ""}.`);
}

/** Calls `go` once all that is on the screen is in the plan, or has been left out on purpose. */
const whenWhole = once(async (go) => {
  const { refusals } = desk, typing = document.activeElement;
  typing.blur();
  typing.focus();
  await sent();
  if (desk.refusals > refusals) return toast(`Not saved. ${byId("toast").textContent}`);
  if (desk.adding || byId("editor").querySelector(":invalid")) return toast("Not saved: finish the form beside the plan, or close it.");
  if (desk.plan.faults) return toast("Not saved: mend the faults in the plant's tables first. What you typed is kept.");
  const { answer, answered } = desk.state, proposals = answer?.proposals || [];
  if (!proposals.length && !desk.plan.what_if) return go();
  const [title, text, verb, keep] = proposals.length
    ? ["A proposal is still open", "It is not part of the plan until you accept it.", "Accept and save", proposals.length === 1 && (() => change("accept", { answered, confirmed: true }))]
    : ["This is a what-if", "Saving it makes it the plan.", "Keep it and save", () => change("end_what_if", { keep: true, confirmed: true })];
  const box = dialog(title, [
    element("p", {}, text),
    proposals.length > 0 && actions(button("Save without it", () => box.attempt(go), { name: "without" })),
  ], { verb: keep && verb, cancel: "Cancel", submit: async () => (await keep()) && go() });
});

async function saveInPlace() {
  if (!desk.state.source.savable) return nameDialog();
  try {
    await saved();
  } catch (error) {
    if (error.conflict !== "changed-on-disk") return dialog("Not saved", faultTable(error));
    await nameDialog(`${error.message} It was left as it is. Save your work under another name.`);
  }
}

export const save = () => whenWhole(saveInPlace);
export const saveAs = () => whenWhole(nameDialog);

export const downloadReport = once(async () => {
  toast("Writing the report…");
  const { html } = await request("report").catch((error) => toast(error.message) || {});
  if (!html) return;
  const href = URL.createObjectURL(new Blob([html], { type: "text/html" }));
  element("a", { href, download: `${desk.state.source.stem}.html` }).click();
});

async function nameDialog(warning = "") {
  const { stem } = desk.state.source, { folder, files } = await request("choices");
  let name = `${stem}.xlsx`;
  for (let n = 2; files.includes(name); n++) name = `${stem} ${n}.xlsx`;
  dialog("Save as a new workbook", [
    warning && element("p", { className: "alarm" }, warning),
    muted(`It holds the plant, the plan and the sheets to hand out, and goes in ${folder}.`),
    desk.plan.planned && !desk.plan.valid && element("p", { className: "alarm" }, "The plan breaks rules, and will be marked so."),
    field("Name", element("input", { name: "file", value: name, required: true })),
  ], { verb: "Save", submit: ({ file }) => saved(file.value.trim()) });
}

const carriesFile = (event) => event.dataTransfer.types.includes("Files");
window.addEventListener("dragover", (event) => {
  if (!carriesFile(event)) return;
  event.preventDefault();
  byId("drop").hidden = false;
});
window.addEventListener("dragleave", () => (byId("drop").hidden = true));
window.addEventListener("drop", async (event) => {
  if (!carriesFile(event)) return;
  event.preventDefault();
  byId("drop").hidden = true;
  const [file] = event.dataTransfer.files, box = document.querySelector("dialog[open]");
  if (box?.takeFile) return box.takeFile(file);
  box?.close();
  take(upload(file)).catch((error) => dialog(`${file.name} cannot be read`, faultTable(error), { wide: true }));
});
