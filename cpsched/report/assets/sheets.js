// Filters and prints the sections of class `sheet`, wherever and whenever they appear in the page.

function filterSheet(sheet) {
  const words = sheet.querySelector("[type=search]").value.toLowerCase().split(/\s+/);
  const chosen = [...sheet.querySelectorAll("select")].filter((select) => select.value);
  const rows = [...sheet.querySelector("tbody").rows];
  const passes = (row, { dataset, value }) =>
    dataset.column
      ? row.cells[dataset.column].textContent === value
      : Number(row.dataset.first) <= value && value <= Number(row.dataset.last);
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !(words.every((x) => text.includes(x)) && chosen.every((x) => passes(row, x)));
  }
  // On paper this line is all that says that rows are missing.
  const shown = rows.filter((row) => !row.hidden).length;
  const terms = [...chosen.map((x) => x.selectedOptions[0].text), ...words.filter(Boolean)];
  sheet.querySelector(".count").textContent = terms.length
    ? `${shown} of ${rows.length} rows: ${terms.join(", ")}`
    : "";
}

for (const type of ["input", "change"]) {
  document.addEventListener(type, ({ target }) => {
    if (target.closest(".filters")) filterSheet(target.closest(".sheet"));
  });
}
document.addEventListener("submit", (event) => {
  if (event.target.matches(".filters")) event.preventDefault();
});
document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-print]")) return;
  target.closest(".sheet").classList.add("printed");
  window.print();
});
window.addEventListener("afterprint", () => {
  document.querySelector(".printed")?.classList.remove("printed");
});
