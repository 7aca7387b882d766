// Hover, sorting and search. The page is complete without them.
// Names come from users' files, so they are only ever set as textContent.
"use strict";

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function showValuesOnHover(figure) {
  const { labels, points } = JSON.parse(figure.querySelector("script").textContent);
  const plot = figure.querySelector(".plot");
  const tip = element("div", "tip", "");
  const cursor = element("div", "cursor", "");
  const hide = () => [tip, cursor].forEach((part) => part.remove());

  function show(event) {
    const box = plot.getBoundingClientRect();
    const pixels = ([x, y]) => [(x * box.width) / 100, (y * box.height) / 100];
    const [left, top] = [event.clientX - box.left, event.clientY - box.top];
    const distance = (point) => {
      const [x, y] = pixels(point);
      return Math.hypot(x - left, point[1] === null ? 0 : y - top);
    };
    const nearest = points.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    const [x, y] = pixels(nearest);
    tip.replaceChildren(...nearest[2].map((value, at) => {
      const row = element("div", "", "");
      if (labels[at]) row.append(element("span", "", labels[at]));
      row.append(element("b", "", value));
      return row;
    }));
    cursor.classList.toggle("across", nearest[1] === null);
    Object.assign(cursor.style, { left: `${x}px`, top: `${y}px` });
    plot.append(cursor, tip);
    // Beside the point, on the side with more room, and never off the plot's edge.
    const beside = (at, size, room) => Math.max(0, Math.min(room - size, at > room / 2 ? at - size - 12 : at + 12));
    tip.style.left = `${beside(x, tip.offsetWidth, box.width)}px`;
    tip.style.top = `${beside(y, tip.offsetHeight, box.height)}px`;
  }

  if (points.length === 0) return;
  plot.addEventListener("pointermove", show);
  plot.addEventListener("pointerdown", show);
  // A finger leaves as soon as it lifts, so its tip stays until the next touch elsewhere.
  plot.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hide());
  document.addEventListener("pointerdown", (event) => plot.contains(event.target) || hide());
}

function singleOutFromLegend(figure) {
  const lines = figure.querySelectorAll(".shapes path");
  for (const entry of figure.querySelectorAll(".legend li")) {
    const chosen = [...entry.querySelector("path").classList].at(-1);
    const fade = (on) => lines.forEach((line) => {
      line.classList.toggle("faded", on && !line.matches(`.${chosen}, .is-band`));
    });
    entry.addEventListener("pointerenter", () => fade(true));
    entry.addEventListener("pointerleave", () => fade(false));
  }
}

function nameColumns(table) {
  return Number(table.className.match(/names-(\d)/)[1]);
}

function sortByHeadings(table) {
  const headings = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows];
  const names = nameColumns(table);
  const collator = new Intl.Collator(undefined, { numeric: true });
  headings.forEach((heading, column) => {
    const isName = column < names && heading.textContent !== "rank";
    const text = (row) => row.cells[column].textContent;
    const number = (row) => parseFloat(text(row).replaceAll(",", "")) || 0;
    const button = element("button", "", heading.textContent || "name");
    heading.replaceChildren(button);
    button.addEventListener("click", () => {
      const now = heading.getAttribute("aria-sort");
      const ascending = now ? now === "descending" : column < names;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
      const order = (a, b) => (isName ? collator.compare(text(a), text(b)) : number(a) - number(b));
      table.tBodies[0].append(...[...rows].sort((a, b) => (ascending ? order(a, b) : order(b, a))));
    });
  });
}

function searchRows(box) {
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Find an asset" });
  input.setAttribute("aria-label", input.placeholder);
  box.before(input);
  // The two assets are the last of the columns of names.
  const last = nameColumns(box.querySelector("table")) - 1;
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const row of box.querySelectorAll("tbody tr")) {
      const names = `${row.cells[last - 1].textContent} ${row.cells[last].textContent}`.toLowerCase();
      row.hidden = !words.every((word) => names.includes(word));
    }
  });
}

document.querySelectorAll("figure").forEach(showValuesOnHover);
document.querySelectorAll("figure.series").forEach(singleOutFromLegend);
document.querySelectorAll("table.sortable").forEach(sortByHeadings);
document.querySelectorAll(".table.long").forEach(searchRows);
