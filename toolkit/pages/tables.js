// Says when a table scrolls, and lays the tables out for paper.
(() => {
  "use strict";
  const PAPER_CHARACTERS = 92; // across A4 inside wide margins, at the size that tables are printed in
  const PADDING = 2; // characters, in each cell
  const frames = [...document.querySelectorAll(".scroll")];

  for (const frame of frames) {
    const hint = Object.assign(document.createElement("p"), { className: "hint", hidden: true });
    hint.textContent = "This table scrolls sideways \u2192";
    frame.before(hint);
    new ResizeObserver(() => {
      hint.hidden = frame.scrollWidth <= frame.clientWidth + 1;
      if (hint.hidden) frame.removeAttribute("tabindex");
      else frame.tabIndex = 0;
    }).observe(frame);
  }

  // The columns after the first, in the fewest groups that each fit the paper beside it, and as even as they can be.
  function columnGroups(table) {
    const words = (cell) => (cell.matches("th, .long") ? cell.textContent.split(" ") : [cell.textContent]); // those wrap
    const longestWord = (cell) => Math.max(...words(cell).map((word) => word.length));
    const rows = [...table.rows];
    const widths = [...rows[0].cells].map((_, column) => PADDING + Math.max(...rows.map((row) => longestWord(row.cells[column]))));
    const fewest = packed(widths, PAPER_CHARACTERS).length;
    let across = PAPER_CHARACTERS;
    while (fewest > 1 && across > 0 && packed(widths, across - 1).length === fewest) across--;
    return packed(widths, across);
  }

  function packed(widths, across) {
    const groups = [];
    let room = 0;
    for (let column = 1; column < widths.length; column++) {
      if (widths[column] > room) {
        groups.push([]);
        room = across - widths[0];
      }
      groups.at(-1).push(column);
      room -= widths[column];
    }
    return groups;
  }

  function part(table, columns) {
    const copy = table.cloneNode(true);
    for (const row of copy.rows) {
      const cells = [...row.cells];
      row.replaceChildren(cells[0], ...columns.map((column) => cells[column]));
    }
    return copy;
  }

  let undo = [];
  window.addEventListener("beforeprint", () => {
    for (const folded of document.querySelectorAll("details:not([open])")) {
      folded.open = true;
      undo.push(() => (folded.open = false));
    }
    for (const frame of frames) {
      const table = frame.querySelector("table");
      const groups = columnGroups(table);
      if (groups.length < 2) continue;
      frame.replaceChildren(...groups.map((columns) => part(table, columns)));
      undo.push(() => frame.replaceChildren(table));
    }
  });
  window.addEventListener("afterprint", () => {
    for (const action of undo) action();
    undo = [];
  });
})();
