// The pit's benches and sections, and the readout of a block in them. It needs charts.js and cells.js.
(() => {
  "use strict";
  const { X, Y, Z, NO_BLOCK, SCALE, axes, counts, layers, stages, codeAt, isDug, coordinate, byId, upTo } = pit;
  const INK = "#1b1b1b";
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
  const STRIDE_WITH_SHIFT = 5; // cells
  const along = () => byId("pit-along").selectedIndex;
  const cutAxis = () => (along() === X ? Y : X);
  const VIEWS = { "pit-bench-map": () => [X, Y], "pit-section": () => [along(), Z] }; // the axes across and up

  // The cell at which each axis is cut, or null. A slice is at one of them, and a dashed line marks the other.
  const cuts = () => Object.assign([null, null, Number(byId("pit-bench").value)], { [cutAxis()]: Number(byId("pit-cut").value) });
  const cellAt = (at, [across, up], column, row) => Object.assign([...at], { [across]: column, [up]: row });

  function heatmap(layer, codes) {
    const each = (read) => codes.map((row) => row.map((code) => (code === NO_BLOCK ? null : read(code - 1))));
    if (!layer.labels) {
      const colorscale = SCALE.map((colour, place) => [place / (SCALE.length - 1), colour]);
      return { z: each((place) => layer.values[place]), zmin: 0, zmax: layer.high, colorscale };
    }
    const count = layer.labels.length;
    return {
      z: each((label) => label),
      text: each((label) => layer.labels[label]),
      zmin: -0.5,
      zmax: count - 0.5,
      colorscale: layer.colours.flatMap((colour, place) => [[place / count, colour], [(place + 1) / count, colour]]),
    };
  }

  // The edge of the final pit, between the cells of a slice that are dug and those that are not.
  function outline(codes, across, up) {
    const trace = { x: [], y: [], mode: "lines", line: { color: INK, width: 1.2 }, hoverinfo: "skip" };
    function addEdge(columns, rows) {
      trace.x.push(...columns.map((column) => coordinate(across, column)), null);
      trace.y.push(...rows.map((row) => coordinate(up, row)), null);
    }
    const last = stages().final;
    const isEdge = (one, other) => one && other && isDug(one, last) !== isDug(other, last);
    codes.forEach((cells, row) =>
      cells.forEach((code, column) => {
        if (isEdge(code, cells[column + 1])) addEdge([column + 0.5, column + 0.5], [row - 0.5, row + 0.5]);
        if (isEdge(code, codes[row + 1]?.[column])) addEdge([column - 0.5, column + 0.5], [row + 0.5, row + 0.5]);
      }),
    );
    return trace;
  }

  function drawSlice(id, layer) {
    const [across, up] = VIEWS[id]();
    const at = cuts();
    const slice = (own) =>
      upTo(counts[up]).map((row) => upTo(counts[across]).map((column) => codeAt(own, cellAt(at, [across, up], column, row))));
    const range = (axis) => [coordinate(axis, -0.5), coordinate(axis, counts[axis] - 0.5)];
    const [x, y] = [across, up].map((axis) => (at[axis] === null ? range(axis) : Array(2).fill(coordinate(axis, at[axis]))));
    const marker = { x, y, mode: "lines", line: { color: INK, width: 1, dash: "dash" }, hoverinfo: "skip" };
    const places = { x0: axes[across].first, dx: axes[across].step, y0: axes[up].first, dy: axes[up].step };
    const cells = { type: "heatmap", showscale: false, hoverinfo: "none", ...places, ...heatmap(layer, slice(layer)) };
    const flatAxis = (axis) => ({
      title: { text: axes[axis].title },
      range: range(axis),
      constrain: "domain",
      tickformat: "~f",
      showgrid: false,
      zeroline: false,
    });
    const lengthOfOne = (axis) => axes[axis].side / Math.abs(axes[axis].step);
    const shape = (counts[up] * axes[up].side) / (counts[across] * axes[across].side);
    millfeed.draw(byId(id), [cells, outline(slice(stages()), across, up), marker], {
      xaxis: flatAxis(across),
      yaxis: { ...flatAxis(up), scaleanchor: "x", scaleratio: lengthOfOne(up) / lengthOfOne(across) },
      height: Math.min(Math.max(shape * (byId(id).clientWidth - 70) + 70, 150), 560),
      shapes: [],
      showlegend: false,
      hovermode: "closest",
    });
  }

  function drawSlices() {
    const layer = layers[byId("pit-layer").selectedIndex];
    const place = (axis) => `${axes[axis].name} = ${coordinate(axis, cuts()[axis])}`;
    pit.nameSetting("pit-bench", `Bench at ${place(Z)}`);
    pit.nameSetting("pit-cut", `Section at ${place(cutAxis())}`);
    pit.showKey("pit-slice-key", layer);
    for (const id in VIEWS) drawSlice(id, layer);
    if (reading) read(reading.id, ...VIEWS[reading.id]().map((axis) => cursor[axis]), reading.isMarked);
  }

  // ---- Reading a block ----

  // A cell in the middle of the pit's floor.
  function deepest() {
    const last = stages().final;
    const columns = pit.ground(last).flatMap((row, i) => row.map((top, j) => ({ ...top, cell: [i, j, top?.level] })));
    const dug = columns.filter((column) => column.label < last);
    const lowest = dug.reduce((level, column) => Math.min(level, column.level), Infinity);
    const floor = dug.filter((column) => column.level === lowest);
    return floor[floor.length >> 1]?.cell ?? [0, 0, 0];
  }

  const floor = deepest();
  let cursor = floor; // the cell that was read last
  let reading = null; // the view that it was read in, and whether it is marked, while the readout is shown

  // A finger or the keyboard leaves no pointer on the cell, so a frame marks it.
  function read(id, column, row, isMarked) {
    const wasHere = reading?.id === id && VIEWS[id]().every((axis, which) => cursor[axis] === [column, row][which]);
    const keepsItsMark = wasHere && reading.isMarked;
    if (!keepsItsMark) clear();
    cursor = cellAt(cuts(), VIEWS[id](), column, row);
    reading = { id, isMarked: isMarked || keepsItsMark };
    byId("pit-readout").textContent = pit.readout(cursor);
    if (!reading.isMarked) return;
    const [[x0, x1], [y0, y1]] = VIEWS[id]().map((axis) => [-0.5, 0.5].map((side) => coordinate(axis, cursor[axis] + side)));
    const frame = (color, width) => ({ type: "rect", x0, x1, y0, y1, line: { color, width } });
    Plotly.relayout(byId(id), { shapes: [frame("#fff", 5), frame(INK, 2)] }); // seen on any colour
  }

  function clear() {
    if (reading?.isMarked) Plotly.relayout(byId(reading.id), { shapes: [] });
    reading = null;
    byId("pit-readout").replaceChildren();
  }

  function step(id, right, upward) {
    const [across, up] = VIEWS[id]();
    const moved = (axis, by) => Math.min(Math.max(cursor[axis] + by, 0), counts[axis] - 1);
    read(id, moved(across, right), moved(up, upward), true);
  }

  function listen(id) {
    const view = byId(id);
    const readPoint = (isMarked) => ({ points: [{ pointNumber: [row, column] }] }) => read(id, column, row, isMarked);
    view.on("plotly_hover", readPoint(false));
    view.on("plotly_click", readPoint(true));
    view.addEventListener("pointerleave", (event) => event.pointerType === "touch" || clear());
    document.addEventListener("pointerdown", (event) => event.target.closest(".slice") || clear());
    view.addEventListener("focus", () => view.matches(":focus-visible") && step(id, 0, 0));
    view.addEventListener("blur", () => reading?.id === id && clear());
    view.addEventListener("keydown", (event) => {
      if (!(event.key in ARROWS) || event.altKey) return;
      event.preventDefault();
      step(id, ...ARROWS[event.key].map((cells) => (event.shiftKey ? STRIDE_WITH_SHIFT * cells : cells)));
    });
  }

  // ---- The controls ----

  const cutThroughTheFloor = () => pit.setSlider("pit-cut", counts[cutAxis()] - 1, floor[cutAxis()]);

  byId("pit-layer").append(...layers.map((layer) => new Option(layer.name)));
  byId("pit-along").append(...[X, Y].map((axis) => new Option(axes[axis].name)));
  byId("pit-along").selectedIndex = counts[X] > 1 ? X : Y;
  pit.setSlider("pit-bench", counts[Z] - 1, (floor[Z] + counts[Z] - 1) >> 1);
  cutThroughTheFloor();

  byId("pit-along").addEventListener("input", cutThroughTheFloor);
  const redrawSlices = millfeed.onceAFrame(drawSlices);
  for (const id of ["pit-layer", "pit-along", "pit-bench", "pit-cut"]) byId(id).addEventListener("input", redrawSlices);
  byId("pit-stages").addEventListener("input", () => {
    byId("pit-layer").selectedIndex = layers.indexOf(stages());
    drawSlices();
  });
  window.addEventListener("resize", redrawSlices);
  drawSlices();
  Object.keys(VIEWS).forEach(listen);
})();
