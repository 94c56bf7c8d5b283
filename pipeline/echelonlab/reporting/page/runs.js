"use strict";
const PAGE_ROWS = 50;
const element = (id) => document.getElementById(id);
const columns = JSON.parse(element("run-data").textContent);
const table = element("table-runs");
const order = Array.from(columns[0].values.keys());
let matching = order;
let page = 0;

function cellText(column, row) {
  const value = column.values[row];
  if (column.texts) return column.texts[value];
  if (value === null) return "n/a";
  return value !== 0 && Math.abs(value) < 1e-4 ? value.toExponential(1) : String(value);
}

function draw() {
  const first = page * PAGE_ROWS;
  const rows = matching.slice(first, first + PAGE_ROWS);
  table.tBodies[0].replaceChildren();
  for (const row of rows) {
    const line = table.tBodies[0].insertRow();
    for (const column of columns) {
      const cell = line.insertCell();
      cell.textContent = cellText(column, row);
      cell.className = !column.texts ? "n" : cell.textContent.length > 30 ? "long" : "";
    }
  }
  element("count").textContent = rows.length
    ? `${first + 1} to ${first + rows.length} of ${matching.length}`
    : "No run matches";
  element("previous").disabled = page === 0;
  element("next").disabled = first + PAGE_ROWS >= matching.length;
}

function filter() {
  const words = element("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const has = (row, word) => columns.some((column) => cellText(column, row).toLowerCase().includes(word));
  matching = order.filter((row) => words.every((word) => has(row, word)));
  page = 0;
  draw();
}

function sortBy(column, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const values = column.values;
  // Unknown values go last either way.
  order.sort((a, b) => (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]));
  filter();
}

for (const column of columns) {
  const heading = table.tHead.rows[0].appendChild(document.createElement("th"));
  heading.className = column.texts ? "" : "n";
  heading.appendChild(document.createElement("button")).textContent = column.name;
  heading.addEventListener("click", () => sortBy(column, heading));
}
element("filter").addEventListener("input", filter);
element("previous").addEventListener("click", () => { page -= 1; draw(); });
element("next").addEventListener("click", () => { page += 1; draw(); });
draw();
