// Sorts and searches the tables. It reads their text, and writes none of it back as markup.
for (const table of document.querySelectorAll("table.sortable")) {
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const headers = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator(undefined, { numeric: true });

  headers.forEach((header, column) => header.addEventListener("click", () => {
    const sign = header.ariaSort === "ascending" ? -1 : 1;
    const numeric = header.classList.contains("number");
    const keyed = rows.map(row => [row.cells[column].textContent, row]);
    const compare = numeric ? (a, b) => a.replaceAll(",", "") - b.replaceAll(",", "") : collator.compare;
    // Empty cells go last either way.
    keyed.sort(([a], [b]) => !a - !b || sign * compare(a, b));
    headers.forEach(other => other.removeAttribute("aria-sort"));
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    body.replaceChildren();
    keyed.forEach(([, row]) => body.append(row));
  }));

  const search = table.closest(".listing").querySelector("input");
  const texts = rows.map(row => [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase());
  search.addEventListener("input", () => {
    const words = search.value.toLowerCase().split(/\s+/);
    rows.forEach((row, place) => { row.hidden = !words.every(word => texts[place].includes(word)); });
  });
}
document.currentScript.remove();
