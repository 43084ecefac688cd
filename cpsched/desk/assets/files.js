// Opening, importing and saving.

import { desk, request, send, toast } from "./client.js";
import { updateDialog } from "./questions.js";
import { actions, button, byId, dialog, faultTable, field, muted, select } from "./widgets.js";

const ENDINGS = ".xlsx,.xlsm,.xls,.ods,.json,.csv,.tsv,.txt";
export const upload = (file, as = "") => send(`upload?${new URLSearchParams({ name: file.name, as })}`, file);

/** Opens what a file holds, or asks what to do with its orders. */
async function take(opening) {
  const { table } = await opening;
  if (table) ordersDialog(table);
}

export async function openDialog() {
  const { folder, files, examples, drafts } = await request("choices");
  const list = (heading, kind, rows) => rows.length > 0 && [
    element("h3", {}, heading),
    element("ul", { className: "choices" }, rows.map(([name, title, about]) =>
      element("li", {}, button([element("b", {}, title), element("span", { className: "muted" }, about)],
        () => box.attempt(() => take(send("open", { kind, name }))), { name: `${kind}:${name}` })))),
  ];
  const picker = element("input", { type: "file", accept: ENDINGS, hidden: true });
  picker.onchange = async () => {
    await box.attempt(() => take(upload(picker.files[0])));
    picker.value = "";
  };
  const box = dialog("Open", [
    muted("A workbook with the plant, or an export of orders from the ERP. You can also drop either on the page."),
    actions(
      button("Choose a file…", () => picker.click(), { className: "primary" }),
      desk.plan && button("Read the file again", () => box.attempt(() => send("reread", {})),
        { title: "Take the open file as it is on disk. Undo brings your work back." })),
    picker,
    list("Unsaved work", "draft", drafts),
    list(`In ${folder}`, "file", files.map((name) => [name, name])),
    list("Examples", "example", examples.map(([name, about]) => [name, name, about])),
  ], { wide: true });
}

/** The fields that settle a doubtful table, with `values()` for the request. */
export function tableOptions() {
  const text = (name, placeholder) => element("input", { name, placeholder });
  const either = (name, ...choices) => select(name, [["", "as the table shows"], ...choices]);
  const controls = {
    date_order: either("date_order", ["dmy", "day, month, year"], ["mdy", "month, day, year"], ["ymd", "year, month, day"]),
    decimal: either("decimal", ["point", "point: 1.5"], ["comma", "comma: 1,5"]),
    unit: either("unit", ["t", "tonnes"], ["kg", "kilograms"]),
    sheet: text("sheet", "the one that holds orders"),
    encoding: text("encoding", "such as cp1251"),
  };
  const columns = text("columns", "such as volume=Tonnage; to=Due");
  const part = element("details", {},
    element("summary", {}, "How to read the table"),
    Object.entries(controls).map(([key, control]) => field(key[0].toUpperCase() + key.slice(1).replace("_", " "), control)),
    field("Column", columns));
  part.values = () => ({
    ...Object.fromEntries(Object.entries(controls).filter(([, x]) => x.value).map(([key, x]) => [key, x.value])),
    columns: Object.fromEntries(columns.value.split(";").filter((pair) => pair.includes("="))
      .map((pair) => pair.split(/=(.*)/, 2).map((word) => word.trim()))),
  });
  return part;
}

function ordersDialog(table) {
  const options = tableOptions(), { planned, now } = desk.plan;
  const use = select("use", [
    ["add", "new orders: add them"],
    planned && ["update", "all open orders: go to the morning's update"],
    !now && ["replace", "all orders: replace the present ones"],
  ].filter(Boolean));
  dialog(`Orders from ${table.name}`, [field("The table holds", use), options], {
    verb: "Read",
    wide: true,
    submit: () => use.value === "update"
      ? updateDialog(table)
      : send("orders", { upload: table.upload, options: options.values(), replace: use.value === "replace" }),
  });
}

async function saved(name) {
  const { source } = await send("save", { name });
  const { planned, valid } = desk.plan;
  toast(`Saved ${source.title}${planned && !valid ? ", marked as breaking rules" : ""}.`);
}

export async function save() {
  if (!desk.state.source.savable) return saveDialog();
  try {
    await saved();
  } catch (error) {
    if (error.conflict !== "changed-on-disk") return dialog("Not saved", faultTable(error));
    saveDialog(`${error.message} It was left as it is. Save your work under another name.`);
  }
}

async function downloadReport() {
  const { html } = await request("report");
  const href = URL.createObjectURL(new Blob([html], { type: "text/html" }));
  element("a", { href, download: `${desk.state.source.stem}.html` }).click();
}

export async function saveDialog(warning = "") {
  const { stem } = desk.state.source, { folder, files } = await request("choices");
  let name = `${stem}.xlsx`;
  for (let n = 2; files.includes(name); n++) name = `${stem} ${n}.xlsx`;
  const box = dialog("Save as a new workbook", [
    warning && element("p", { className: "alarm" }, warning),
    muted(`It holds the plant, the plan and the sheets to hand out, and goes in ${folder}.`),
    desk.plan.planned && !desk.plan.valid && element("p", { className: "alarm" }, "The plan breaks rules, and will be marked so."),
    field("Name", element("input", { name: "file", value: name, required: true })),
    field("Or, to mail", button("Download the report", () => box.attempt(downloadReport))),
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
