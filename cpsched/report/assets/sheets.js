// Filters and prints the sections of class `sheet`, wherever and whenever they appear in the page.

const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" };

/** Without case, accents or extra spaces, so that "muller" finds Müller. */
function searchable(text) {
  const bare = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return bare.replace(/[ßæœøłđı]/g, (letter) => PLAIN_LETTERS[letter]).replace(/\s+/g, " ").trim();
}

/** A term is a phrase within one cell. Where it stands as whole words, only those rows count. */
function rowsWith(term, texts) {
  const phrase = term.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  const words = new RegExp(`(?<![\\p{L}\\d])${phrase}(?![\\p{L}\\d])`, "u");
  const whole = texts.map((text) => words.test(text));
  return whole.includes(true) ? whole : texts.map((text) => text.includes(term));
}

function filterSheet(sheet) {
  const typed = sheet.querySelector("[type=search]").value.trim();
  const chosen = [...sheet.querySelectorAll("select")].filter((select) => select.value);
  const rows = [...sheet.querySelector("tbody").rows];
  const texts = rows.map((row) => [...row.cells].map((cell) => searchable(cell.textContent)).join("\n"));
  const found = typed.split(/,(?!\d)/).map(searchable).filter(Boolean).map((term) => rowsWith(term, texts));
  const passes = (row, { dataset, value }) =>
    dataset.column
      ? row.cells[dataset.column].textContent === value
      : Number(row.dataset.first) <= value && value <= Number(row.dataset.last);
  const terms = [...chosen.map((x) => x.selectedOptions[0].text), typed].filter(Boolean);
  rows.forEach((row, n) => {
    // What has shipped is shown only when it is looked for.
    const wanted = terms.length > 0 || !row.classList.contains("past");
    row.hidden = !(wanted && found.every((hits) => hits[n]) && chosen.every((x) => passes(row, x)));
  });
  // On paper this line is all that says that rows are missing.
  const shown = rows.filter((row) => !row.hidden).length;
  for (const count of sheet.querySelectorAll(".count")) {
    count.textContent = terms.length ? `${shown} of ${rows.length} rows: ${terms.join(", ")}` : "";
  }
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
window.addEventListener("beforeprint", () => {
  const format = { weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit" };
  const words = `Printed ${new Date().toLocaleString("en-GB", format)}`;
  document.documentElement.style.setProperty("--printed", JSON.stringify(words));
  // Some browsers draw nothing in a page's margin, but all repeat a table's head.
  for (const stamp of document.querySelectorAll(".stamp")) stamp.textContent = words;
});
