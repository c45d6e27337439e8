// The pit in 3-D, and its benches and sections, from the cells that pit.py packs. It needs charts.js.
(() => {
  "use strict";
  const [X, Y, Z] = [0, 1, 2];
  const NO_BLOCK = 0;
  const SHADE_OF = { floor: 1, wallAlongY: 0.8, wallAlongX: 0.62 };
  const DIMMING = 0.25; // from the top bench to the lowest, so that the pit looks deep from any side
  const SCALE = ["#fffbe6", "#fde08a", "#f9a03f", "#e2492d", "#9c1048", "#3a0a45"];
  const byId = (id) => document.getElementById(id);
  const { axes, layers } = JSON.parse(byId("pit-data").textContent);
  const counts = axes.map((axis) => axis.count);

  for (const layer of layers) {
    const text = atob(layer.codes);
    const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
    layer.codes = layer.size === 2 ? new Uint16Array(bytes.buffer) : bytes;
  }
  const staged = layers.filter((layer) => layer.caption); // a cell dug in stage t has the code t + 1
  let stages = staged[0];
  let stageCount = stages.labels.length - 1; // of the stages; the last label is "not dug"
  const codeAt = (layer, [i, j, k]) => layer.codes[(i * counts[Y] + j) * counts[Z] + k];
  const isDug = (code, ended = stageCount) => code !== NO_BLOCK && code <= ended;
  const coordinate = (axis, cell) => Number((axes[axis].first + cell * axes[axis].step).toPrecision(12));
  const upTo = (count) => Array.from({ length: count }, (_, place) => place);

  // ---- The ground, once so many stages have ended ----

  // For each column: its level in benches, and the stage that left it so. It is null where there is no block.
  function ground(ended) {
    return upTo(counts[X]).map((i) =>
      upTo(counts[Y]).map((j) => {
        let top = null;
        for (let k = 0; k < counts[Z]; k++) {
          const code = codeAt(stages, [i, j, k]);
          if (isDug(code, ended)) return { level: k, label: code - 1 };
          if (code !== NO_BLOCK) top = { level: k + 1, label: stageCount };
        }
        return top;
      }),
    );
  }

  // Calls `draw` once for each run of like faces in a row, so that the mesh is a surface and not blocks.
  function eachRun(count, faceAt, draw) {
    let start = 0;
    let face = faceAt(0);
    for (let end = 1; end <= count; end++) {
      const next = end < count ? faceAt(end) : null;
      const isAlike = face && next && next.label === face.label && next.level === face.level && next.top === face.top;
      if (isAlike) continue;
      if (face) draw(start, end, face);
      [start, face] = [end, next];
    }
  }

  // A wall has the colour of the floor at its foot.
  function wallBetween(one, other) {
    if (!one || !other || one.level === other.level) return null;
    const [lower, upper] = one.level < other.level ? [one, other] : [other, one];
    return { label: lower.label, level: lower.level, top: upper.level };
  }

  function shaded(colour, shade) {
    const parts = [1, 3, 5].map((at) => Math.round(shade * parseInt(colour.slice(at, at + 2), 16)));
    return `rgb(${parts.join(",")})`;
  }

  function mesh(ended) {
    const columns = ground(ended);
    const trace = { x: [], y: [], z: [], i: [], j: [], k: [], facecolor: [] };
    function addFace(x, y, z, label, shade) {
      const first = trace.x.length;
      const colour = shaded(stages.colours[label], shade * (1 - DIMMING * (1 - z[0] / counts[Z])));
      trace.x.push(...x);
      trace.y.push(...y);
      trace.z.push(...z);
      trace.i.push(first, first);
      trace.j.push(first + 1, first + 2);
      trace.k.push(first + 2, first + 3);
      trace.facecolor.push(colour, colour);
    }
    for (const j of upTo(counts[Y])) {
      eachRun(counts[X], (i) => columns[i][j], (from, to, { level, label }) =>
        addFace([from, to, to, from], [j, j, j + 1, j + 1], Array(4).fill(level), label, SHADE_OF.floor));
      eachRun(counts[X], (i) => wallBetween(columns[i][j - 1], columns[i][j]), (from, to, { level, top, label }) =>
        addFace([from, to, to, from], Array(4).fill(j), [level, level, top, top], label, SHADE_OF.wallAlongX));
    }
    for (const i of upTo(counts[X]).slice(1)) {
      eachRun(counts[Y], (j) => wallBetween(columns[i - 1][j], columns[i][j]), (from, to, { level, top, label }) =>
        addFace(Array(4).fill(i), [from, to, to, from], [level, level, top, top], label, SHADE_OF.wallAlongY));
    }
    const unlit = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 };
    return { ...trace, type: "mesh3d", flatshading: true, lighting: unlit, hoverinfo: "skip" };
  }

  // The mesh is in cells, as WebGL's single precision would blur a national grid's coordinates. The ticks are not.
  function sceneAxis(axis) {
    const { title, count, step } = axes[axis];
    const ends = [coordinate(axis, -0.5), coordinate(axis, count - 0.5)];
    const rough = Math.abs(count * step) / (axis === Z ? 2.5 : 4);
    const power = 10 ** Math.floor(Math.log10(rough));
    const apart = power * [1, 2, 5, 10].find((times) => times * power >= rough);
    const ticks = [];
    for (let tick = Math.ceil(Math.min(...ends) / apart); tick * apart <= Math.max(...ends); tick++) {
      ticks.push(Number((tick * apart).toPrecision(12)));
    }
    return {
      title: { text: title },
      range: [-0.01, count + 0.01],
      tickvals: ticks.map((tick) => (tick - ends[0]) / step),
      ticktext: ticks.map(String),
      tickfont: { size: 10 },
      showspikes: false,
    };
  }

  function drawSurface() {
    const ended = Number(byId("pit-period").value);
    const lengths = axes.map((axis) => axis.count * axis.side);
    const [x, y, z] = lengths.map((length) => (2 * length) / Math.hypot(...lengths));
    const view = byId("pit-3d");
    const distance = Math.max(1, (1.4 * view.clientHeight) / view.clientWidth); // a narrow view stands further back
    const scene = {
      xaxis: sceneAxis(X),
      yaxis: sceneAxis(Y),
      zaxis: sceneAxis(Z),
      aspectmode: "manual",
      aspectratio: { x, y, z },
      camera: { eye: { x: 0.6 * distance, y: -1.4 * distance, z: 1.3 * distance }, center: { x: 0, y: 0, z: -0.2 } },
      dragmode: "turntable",
    };
    byId("pit-period-name").textContent = ended ? `${stages.caption} ${stages.labels[ended - 1]}` : "Before mining";
    millfeed.draw(view, [mesh(ended)], { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept" });
  }

  // ---- Benches and sections ----

  function showKey(id, layer) {
    const items = layer.labels
      ? layer.labels.map((label, place) => [label, layer.colours[place]])
      : [["0", null], [`${layer.high} or more`, `linear-gradient(to right, ${SCALE})`]];
    byId(id).replaceChildren(...items.map(([label, background]) => {
      const item = document.createElement("span");
      if (background) {
        const swatch = item.appendChild(document.createElement("i"));
        swatch.style.background = background;
        swatch.className = layer.labels ? "" : "scale";
      }
      item.append(label);
      return item;
    }));
  }

  function heatmap(layer, codes) {
    const each = (read) => codes.map((row) => row.map((code) => (code === NO_BLOCK ? null : read(code - 1))));
    if (!layer.labels) {
      const colorscale = SCALE.map((colour, place) => [place / (SCALE.length - 1), colour]);
      const z = each((shade) => (layer.high * shade) / (layer.shades - 1));
      return { z, zmin: 0, zmax: layer.high, colorscale, hovertemplate: "%{x}, %{y}: about %{z:.2~r}<extra></extra>" };
    }
    const count = layer.labels.length;
    return {
      z: each((label) => label),
      text: each((label) => layer.hover[label]),
      zmin: -0.5,
      zmax: count - 0.5,
      colorscale: layer.colours.flatMap((colour, place) => [[place / count, colour], [(place + 1) / count, colour]]),
      hovertemplate: "%{x}, %{y}: %{text}<extra></extra>",
    };
  }

  // The edge of the final pit, between the cells of a slice that are dug and those that are not.
  function outline(codes, across, up) {
    const trace = { x: [], y: [], mode: "lines", line: { color: "#1b1b1b", width: 1.2 }, hoverinfo: "skip" };
    function addEdge(columns, rows) {
      trace.x.push(...columns.map((column) => coordinate(across, column)), null);
      trace.y.push(...rows.map((row) => coordinate(up, row)), null);
    }
    const isEdge = (one, other) => one && other && isDug(one) !== isDug(other);
    codes.forEach((cells, row) =>
      cells.forEach((code, column) => {
        if (isEdge(code, cells[column + 1])) addEdge([column + 0.5, column + 0.5], [row - 0.5, row + 0.5]);
        if (isEdge(code, codes[row + 1]?.[column])) addEdge([column - 0.5, column + 0.5], [row + 0.5, row + 0.5]);
      }),
    );
    return trace;
  }

  // `cuts` has the cell at which each axis is cut. The slice is at one of them, and a dashed line marks the other.
  function drawSlice(id, layer, across, up, cuts) {
    const slice = (own) =>
      upTo(counts[up]).map((row) =>
        upTo(counts[across]).map((column) => codeAt(own, Object.assign([...cuts], { [across]: column, [up]: row }))),
      );
    const range = (axis) => [coordinate(axis, -0.5), coordinate(axis, counts[axis] - 0.5)];
    const [x, y] = [across, up].map((axis) => (cuts[axis] === null ? range(axis) : Array(2).fill(coordinate(axis, cuts[axis]))));
    const marker = { x, y, mode: "lines", line: { color: "#1b1b1b", width: 1, dash: "dash" }, hoverinfo: "skip" };
    const places = { x0: axes[across].first, dx: axes[across].step, y0: axes[up].first, dy: axes[up].step };
    const cells = { type: "heatmap", showscale: false, hoverongaps: false, ...places, ...heatmap(layer, slice(layer)) };
    const flatAxis = (axis) => ({
      title: { text: axes[axis].title },
      range: range(axis),
      constrain: "domain",
      tickformat: "~f",
      hoverformat: "~f",
      showgrid: false,
      zeroline: false,
    });
    const lengthOfOne = (axis) => axes[axis].side / Math.abs(axes[axis].step);
    const shape = (counts[up] * axes[up].side) / (counts[across] * axes[across].side);
    millfeed.draw(byId(id), [cells, outline(slice(stages), across, up), marker], {
      xaxis: flatAxis(across),
      yaxis: { ...flatAxis(up), scaleanchor: "x", scaleratio: lengthOfOne(up) / lengthOfOne(across) },
      height: Math.min(Math.max(shape * (byId(id).clientWidth - 70) + 70, 150), 560),
      showlegend: false,
      hovermode: "closest",
    });
  }

  function drawSlices() {
    const layer = layers[byId("pit-layer").selectedIndex];
    const along = byId("pit-along").selectedIndex;
    const cutAxis = along === X ? Y : X;
    const [bench, cut] = ["pit-bench", "pit-cut"].map((id) => Number(byId(id).value));
    const cuts = Object.assign([null, null, bench], { [cutAxis]: cut });
    byId("pit-bench-name").textContent = `Bench at ${axes[Z].name} = ${coordinate(Z, bench)}`;
    byId("pit-cut-name").textContent = `Section at ${axes[cutAxis].name} = ${coordinate(cutAxis, cut)}`;
    showKey("pit-slice-key", layer);
    drawSlice("pit-bench-map", layer, X, Y, cuts);
    drawSlice("pit-section", layer, along, Z, cuts);
  }

  // ---- The controls ----

  function setSlider(id, last, value) {
    Object.assign(byId(id), { min: 0, max: last, step: 1, value });
  }

  // A cell in the middle of the pit's floor.
  function deepest() {
    const columns = ground(stageCount).flatMap((row, i) => row.map((top, j) => ({ ...top, cell: [i, j, top?.level] })));
    const dug = columns.filter((column) => column.label < stageCount);
    const lowest = dug.reduce((level, column) => Math.min(level, column.level), Infinity);
    const floor = dug.filter((column) => column.level === lowest);
    return floor[floor.length >> 1]?.cell ?? [0, 0, 0];
  }

  const floor = deepest();
  function cutThroughTheFloor() {
    const cutAxis = byId("pit-along").selectedIndex === X ? Y : X;
    setSlider("pit-cut", counts[cutAxis] - 1, floor[cutAxis]);
  }

  function showStages() {
    stages = staged[byId("pit-stages").selectedIndex];
    stageCount = stages.labels.length - 1;
    setSlider("pit-period", stageCount, stageCount);
    showKey("pit-3d-key", stages);
  }

  byId("pit-layer").append(...layers.map((layer) => new Option(layer.name)));
  byId("pit-along").append(...[X, Y].map((axis) => new Option(axes[axis].name)));
  byId("pit-along").selectedIndex = counts[X] > 1 ? X : Y;
  byId("pit-stages").append(...staged.map((layer) => new Option(layer.name)));
  byId("pit-stages-choice").style.display = staged.length > 1 ? "" : "none";
  showStages();
  setSlider("pit-bench", counts[Z] - 1, (floor[Z] + counts[Z] - 1) >> 1);
  cutThroughTheFloor();

  byId("pit-period").addEventListener("input", millfeed.onceAFrame(drawSurface));
  byId("pit-along").addEventListener("input", cutThroughTheFloor);
  const redrawSlices = millfeed.onceAFrame(drawSlices);
  for (const id of ["pit-layer", "pit-along", "pit-bench", "pit-cut"]) byId(id).addEventListener("input", redrawSlices);
  byId("pit-stages").addEventListener("input", () => {
    showStages();
    byId("pit-layer").selectedIndex = layers.indexOf(stages);
    drawSurface();
    drawSlices();
  });
  window.addEventListener("resize", redrawSlices);
  drawSurface();
  drawSlices();
})();
