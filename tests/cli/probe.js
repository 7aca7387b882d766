// Opens each of `pages` in a frame as narrow as a phone, uses it, and leaves what it found as JSON.
"use strict";

// Until each frame has loaded and been probed, this page has not loaded either.
const found = [];
for (const [at, page] of pages.entries()) {
  const frame = document.createElement("iframe");
  frame.style = "width: 360px; height: 700px; border: 0";
  const watcher = "<script>errors = []; onerror = alert = (what) => errors.push(String(what))<\/script>";
  frame.srcdoc = page.replace("<head>", `<head>${watcher}`);
  frame.onload = () => {
    try {
      found[at] = probe(frame.contentWindow);
    } catch (error) {
      found[at] = { problems: [error.stack] };
    }
  };
  document.body.append(frame);
}
onload = () => {
  const escape = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  document.body.textContent = `FOUND ${JSON.stringify(found).replace(/[<>&\u00a0]/g, escape)}`;
};

function probe(view) {
  const all = (selector, within = view.document) => [...within.querySelectorAll(selector)];
  const problems = view.errors;
  const check = (holds, problem) => holds || problems.push(problem);
  const root = view.document.documentElement;
  const fits = (part) => {
    const box = part.getBoundingClientRect();
    check(box.left >= 0 && box.right <= root.clientWidth, `off the screen: ${part.textContent}`);
  };

  check(root.scrollWidth <= root.clientWidth, `the page is ${root.scrollWidth} wide`);
  check(all("img, u").length === 0, "a name became markup");
  all("svg text").forEach(fits);
  all(".shapes path").forEach((path) => check(path.getTotalLength() > 0, `an empty path: ${path.classList}`));

  const tips = all(".plot").map((plot) => {
    const box = plot.getBoundingClientRect();
    const [near, far] = [0.1, 0.9].map((share) => {
      const where = { clientX: box.left + share * box.width, clientY: box.top + 0.7 * box.height };
      plot.dispatchEvent(new view.PointerEvent("pointermove", where));
      all(".tip", plot).forEach(fits);
      return plot.querySelector(".tip")?.textContent;
    });
    check(near && far && near !== far, `hover shows ${near} and then ${far}`);
    check(all("img, u", plot).length === 0, "a name became markup on hover");
    plot.dispatchEvent(new view.PointerEvent("pointerleave"));
    check(all(".tip", plot).length === 0, "a tip stayed");
    return far;
  });

  const buttons = all("th button");
  for (const button of buttons) {
    const column = button.parentNode.cellIndex;
    const cells = () => all("tbody tr", button.closest("table")).map((row) => row.cells[column].textContent);
    for (const _ of ["one way", "the other"]) {
      button.click();
      const sign = button.parentNode.getAttribute("aria-sort") === "ascending" ? 1 : -1;
      const values = cells().map((cell) => sign * parseFloat(cell.replace(/,/g, "")));
      check(!values.some((value, row) => value < values[row - 1]), `${button.textContent} is out of order`);
    }
  }

  const text = view.document.body.innerText;
  for (const input of all("input")) {
    input.value = "ONERROR";
    input.dispatchEvent(new view.Event("input"));
  }
  const matching = all(".long tbody tr").filter((row) => row.offsetHeight > 0).length;
  return { problems, text, tips, sorted: buttons.length, matching };
}
