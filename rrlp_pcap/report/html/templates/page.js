"use strict";

// Only a page of rows is ever in the document, which keeps it quick with any number of flows.
const byId = (id) => document.getElementById(id);
const table = document.querySelector("#flows table");
const headers = [...table.tHead.rows[0].cells];
const pageRows = Number(table.dataset.pageRows);
const OUTCOME_COLUMN = 1;
const flows = [...table.tBodies[0].rows, ...byId("later-rows").content.children].map((row) => {
  const cells = [...row.cells].map((cell) => cell.textContent.trim());
  return { row, cells, text: cells.join(" ").toLowerCase(), reasons: (row.dataset.reasons ?? "").split(" ") };
});
let matching = flows;
let first = 0;

function show(rows = pageRows) {
  const page = matching.slice(first, first + rows);
  const number = (count) => count.toLocaleString("en");
  const range = page.length < matching.length ? `${number(first + 1)} to ${number(first + page.length)} of ` : "";
  const all = `${number(flows.length)} ${table.dataset.unit}${flows.length === 1 ? "" : "s"}`;
  const filtered = range ? `${number(matching.length)} that match` : `${number(matching.length)} of ${all} match`;
  table.tBodies[0].replaceChildren(...page.map((flow) => flow.row));
  byId("count").textContent = range + (matching.length < flows.length ? filtered : all);
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + rows >= matching.length;
  byId("next").parentElement.hidden = matching.length <= pageRows;
}

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const [outcome, reason] = [byId("outcome").value, byId("reason").value];
  matching = flows.filter(
    (flow) =>
      (!outcome || flow.cells[OUTCOME_COLUMN] === outcome) &&
      (!reason || flow.reasons.includes(reason)) &&
      words.every((word) => flow.text.includes(word)),
  );
  first = 0;
  show();
}

// Empty cells come last, in either direction.
function sortBy(header) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const compare = header.matches(".number") ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  const column = header.cellIndex;
  headers.forEach((each) => each.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  flows.sort((one, other) => {
    const [a, b] = [one.cells[column], other.cells[column]];
    return a && b ? sign * compare(a, b) : !a - !b;
  });
  filter();
}

// Open a flow, or a message and its flow.
function reveal(hash) {
  const target = byId(hash.slice(1));
  for (let each = target; each; each = each.parentElement) {
    if (each.matches("details")) each.open = true;
  }
  return target;
}

// Go to the fields that show one finding. Its message may have marks for others too.
function showFields(link) {
  const message = reveal(link.hash);
  const marks = [...message.querySelectorAll("mark")];
  const own = marks.filter((mark) => mark.dataset.findings.split(" ").includes(link.dataset.finding));
  marks.forEach((mark) => mark.classList.toggle("chosen", own.includes(mark)));
  if (own.length) {
    const tree = own[0].closest("pre");
    tree.scrollTop = own[0].offsetTop - tree.clientHeight / 3;
    tree.scrollLeft = Math.max(0, own[0].offsetWidth - tree.clientWidth);
  }
}

headers.forEach((header) => header.addEventListener("click", () => sortBy(header)));
for (const id of ["search", "outcome", "reason"]) byId(id).addEventListener("input", filter);
for (const [id, step] of [["previous", -pageRows], ["next", pageRows]]) {
  byId(id).addEventListener("click", () => {
    first += step;
    show();
  });
}
document.addEventListener("click", ({ target }) => {
  const link = target.closest("a");
  if (link?.dataset.finding) showFields(link);
  else if (link) reveal(link.hash);
  if (target.matches("button[data-reason]")) {
    byId("search").value = byId("outcome").value = "";
    byId("reason").value = target.dataset.reason;
    filter();
    byId("flows").scrollIntoView();
  }
});

// On paper every flow is open, and the table is longer. Field trees stay as the reader left them.
const PRINTED_ROWS = 200;
let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details.flow:not([open]), details.more:not([open])")];
  openedForPrint.forEach((details) => (details.open = true));
  show(PRINTED_ROWS);
});
addEventListener("afterprint", () => {
  openedForPrint.forEach((details) => (details.open = false));
  show();
});

byId("search").parentElement.hidden = false;
sortBy(headers[0]);
addEventListener("hashchange", () => reveal(location.hash));
reveal(location.hash)?.scrollIntoView();
