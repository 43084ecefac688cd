// The plant's data, in Tabulator's grid. The server derives the tables, and judges what is typed.
// Tabulator takes a string for HTML, so each title and cell is given to it as an element.

import { change, desk, request } from "./client.js";
import { button, byId, fill, load, muted, select } from "./widgets.js";

const FLOW_SHEET = "flow-sheet";
// A column is as wide as what it opens with, so an empty one needs room for what will be typed.
const WIDTHS = { name: 100, texts: 130, date: 100, time: 130, end: 130 };
const part = byId("tables"), holder = byId("grid");
/** The table that is asked for, and the choices of the selects above it. */
const place = { key: "", at: [] };
let table = null, grid = null, built = null, drawn = null, unsent = 0, target = null, takeKeys = false;

const fieldAt = (row, column) => table.fields[table.shape === "settings" ? row : table.shape === "matrix" ? 0 : column];
const indexOf = (cell) => [cell.getRow().getData().id, Number(cell.getField().slice(1))];
const here = (fault) => fault.table === table.key && String(fault.at) === String(table.at);
const faultAt = (row, column) => desk.plan.faults?.find((x) => here(x) && x.row === row && (x.column ?? 0) === column);
const isMeaning = (column) => table.shape === "settings" && column > 0;
const isSpare = (row) => table.shape === "list" && row >= table.rows.length;
const record = (texts, id) => Object.fromEntries([["id", id], ...table.columns.map((_, n) => [`c${n}`, texts[n] ?? ""])]);

/** Opens a table, perhaps at a cell. It takes the keyboard, or typing would set off commands. */
export function showTable(key, at = [], cell = null) {
  Object.assign(place, { key, at });
  [target, drawn, takeKeys] = [cell, null, true];
  desk.showTab("Plant");
}

export const showLastTable = () => showTable(place.key, place.at);

function mark(cell) {
  const [row, column] = indexOf(cell), fault = faultAt(row, column), { classList, dataset } = cell.getElement();
  classList.toggle("fault", Boolean(fault));
  Object.assign(dataset, { cell: `${row}:${column}`, usual: isSpare(row) ? "" : fieldAt(row, column).usual });
  cell.getElement().title = fault?.message || "";
}

function column({ title, unit, required, help, kind }, n) {
  return {
    field: `c${n}`,
    minWidth: table.shape === "settings" ? 190 : WIDTHS[kind] || 74,
    cssClass: isMeaning(n) ? "muted" : "",
    titleFormatter: () => element("span", { title: help || "" }, title, required && " *", element("small", {}, unit || "\u00a0")),
    formatter: (cell) => mark(cell) || element("span", {}, cell.getValue()),
    editor: "input",
    editable: () => !desk.state.task && !isMeaning(n),
    editorParams: (cell) => {
      fill(byId("cell-choices"), fieldAt(...indexOf(cell)).choices.map((value) => element("option", { value })));
      return { elementAttributes: { list: "cell-choices", autocomplete: "off" } };
    },
  };
}

/** Each cell is `[row, column, text]`. The grid keeps what was typed until the last answer is in. */
async function write(cells) {
  unsent++;
  await change("cells", { table: table.key, at: table.at, cells });
  unsent--;
  drawn = null;
  drawTables();
}

const selected = () => grid.getRanges()[0].getStructuredCells().map((cells) => cells.filter((cell) => cell.getField()?.startsWith("c")));

function deleteRows() {
  const rows = selected().map(([cell]) => indexOf(cell)[0]).filter((row) => !isSpare(row));
  if (rows.length) change("cells", { table: table.key, at: table.at, rows });
}

function explainCell() {
  const cell = selected()[0]?.[0];
  if (!cell) return;
  const { title, help, unit } = fieldAt(...indexOf(cell)), fault = faultAt(...indexOf(cell));
  fill(byId("cell-help"), fault && element("span", { className: "alarm" }, `${fault.message}. `), element("b", {}, title), `${unit ? ` (${unit})` : ""}: ${help}`);
}

const records = () => [...table.rows, ...(table.shape === "list" ? [[]] : [])].map(record);

function build() {
  grid?.destroy();
  const label = (cell) => table.labels?.[cell.getRow().getData().id] ?? (isSpare(cell.getRow().getData().id) ? "new" : cell.getRow().getData().id + 1);
  grid = new Tabulator(holder, {
    data: records(),
    columns: table.columns.map(column),
    columnDefaults: { headerSort: false, resizable: "header" },
    rowHeader: {
      field: "id", frozen: true, resizable: false, editable: false, minWidth: 44,
      titleFormatter: () => element("span", {}, table.shape === "matrix" && "from \\ to"),
      formatter: (cell) => element("span", {}, String(label(cell))),
    },
    height: "100%",
    layout: "fitData",
    editTriggerEvent: "dblclick",
    selectableRange: 1,
    selectableRangeRows: true,
    selectableRangeAutoFocus: false,
    selectableRangeBlurEditOnNavigate: true,
    selectableRangeCommitEditOnNavigate: true,
  });
  grid.on("cellEdited", (cell) => {
    const [row, n] = indexOf(cell);
    if (table.shape === "list" && row === grid.getDataCount() - 1) grid.addRow(record([], row + 1));
    write([[row, n, cell.getValue()]]);
  });
  grid.on("rangeChanged", explainCell);
  // What arrived while a cell was being edited has waited.
  grid.on("cellEditCancelled", () => setTimeout(drawTables));
  return new Promise((done) => grid.on("tableBuilt", done));
}

/** Changes only what differs, so that the selection and the scroll stay. */
async function refresh() {
  const wanted = records(), rows = grid.getRows();
  if (wanted.length < rows.length) return grid.replaceData(wanted);
  grid.blockRedraw();
  rows.forEach((row, n) => JSON.stringify(row.getData()) !== JSON.stringify(wanted[n]) && row.update(wanted[n]));
  grid.restoreRedraw();
  if (wanted.length > rows.length) await grid.addData(wanted.slice(rows.length));
  for (const row of grid.getRows().filter((x) => x.getElement().firstChild)) {
    const [header, ...cells] = row.getCells();
    if (table.shape === "list") header.getElement().textContent = isSpare(row.getData().id) ? "new" : row.getData().id + 1;
    cells.forEach(mark);
  }
}

function drawFrame() {
  const link = (key, title, depth, count) => {
    const faults = desk.plan.faults?.filter((x) => x.table === key).length;
    return button([title, faults ? element("span", { className: "badge" }, faults) : element("small", {}, count || "")],
      () => showTable(key), { name: `table:${key}`, className: `depth-${depth}`, "aria-pressed": key === place.key });
  };
  fill(byId("table-list"), table.nav.map((x) => link(x.key, x.title, x.depth, x.count)), link(FLOW_SHEET, "Flow sheet", 0));
  const pick = (n, value) => showTable(table.key, table.at.with(n, Number(value)));
  fill(byId("table-head"),
    element("h2", {}, table.title),
    table.pickers.map(({ label, choices }, n) => element("label", {}, `${label} `,
      select(`at-${n}`, choices.map((text, index) => [index, text]), table.at[n], { onchange: ({ target: x }) => pick(n, x.value) }))),
    table.shape === "list" && button("Delete rows", deleteRows, { name: "delete-rows", title: "Those that have a selected cell" }),
    muted(table.help));
}

export async function drawTables() {
  const wanted = JSON.stringify([place, desk.state.revision]);
  if (wanted === drawn || unsent || holder.classList.contains("tabulator-editing")) return;
  drawn = wanted;
  const flow = place.key === FLOW_SHEET;
  const [answer, sheet] = await Promise.all([
    request("table", { table: flow ? "" : place.key, at: place.at }), flow && request("section/plant"), load("tabulator.js"),
  ]);
  if (drawn !== wanted) return;
  if (unsent || holder.classList.contains("tabulator-editing")) return (drawn = null);
  table = answer;
  if (!flow) Object.assign(place, { key: table.key, at: table.at });
  drawn = JSON.stringify([place, desk.state.revision]) === wanted ? wanted : null;
  drawFrame();
  part.classList.toggle("flow", flow);
  // The server's template has escaped every name.
  if (flow) return (byId("flow").innerHTML = sheet.html);
  const layout = JSON.stringify([desk.state.opened, table.key, table.at, table.columns.map((x) => x.title), table.labels]);
  const fresh = layout !== built;
  built = layout;
  await (fresh ? build() : refresh());
  if (takeKeys && !document.activeElement.matches("input, select")) holder.querySelector(".tabulator-tableholder").focus({ preventScroll: true });
  takeKeys = false;
  if (target) {
    const cell = grid.getRow(target.row)?.getCell?.(`c${target.column ?? 0}`);
    target = null;
    if (cell) {
      await grid.scrollToRow(cell.getRow(), "center", false);
      cell.edit();
    }
  }
  explainCell();
  holder.dataset.shows = `${table.key} ${desk.state.revision}`;
}

const idle = () => holder.contains(document.activeElement) && !document.activeElement.matches("input");

holder.addEventListener("keydown", (event) => {
  if (!idle() || event.ctrlKey || event.metaKey || event.altKey || desk.state.task) return;
  const cells = selected();
  if (["Delete", "Backspace"].includes(event.key)) {
    if (table.shape === "list" && cells[0].length === table.columns.length && cells[0].length > 1) deleteRows();
    else write(cells.flat().filter((cell) => cell.getValue()).map((cell) => [...indexOf(cell), ""]));
  } else if (event.key.length === 1) cells[0][0].edit(false, { initialValue: event.key });
  else if (event.key === "F2") cells[0][0].edit();
  else return;
  event.preventDefault();
});

// Tabulator's own clipboard copies names as HTML, adds no rows, and misses a paste after an arrow
// key (its issue 4647).
document.addEventListener("copy", (event) => {
  if (!idle()) return;
  event.preventDefault();
  event.clipboardData.setData("text/plain", selected().map((cells) => cells.map((cell) => cell.getValue()).join("\t")).join("\n"));
});
document.addEventListener("paste", (event) => {
  if (!idle()) return;
  event.preventDefault();
  const lines = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t"));
  const cells = selected(), [top, left] = indexOf(cells[0][0]);
  // One value fills the whole selection, as in a spreadsheet.
  write(lines.flat().length === 1
    ? cells.flat().map((cell) => [...indexOf(cell), lines[0][0]])
    : lines.flatMap((texts, row) => texts.map((text, n) => [top + row, left + n, text])));
});
